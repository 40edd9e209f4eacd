"""Released names of `tadcli.stages.predict`, as wrappers of `tadcli.prediction`."""
