"""Released names of `tadcli.stages.fit`, as wrappers of `tadcli.fits`."""
