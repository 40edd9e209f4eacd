"""The loop of sea quarks: its vacuum polarisation, and its part of a two-loop coefficient."""
