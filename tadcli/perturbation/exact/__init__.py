"""The one- and two-loop diagrams as exact sums on finite lattices, and their limit."""
