"""The released `tadcli.analysis`, whose modules have all moved."""
