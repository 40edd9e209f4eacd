"""One module per command: its options, and the tables of its result."""
