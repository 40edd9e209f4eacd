"""Work on stored gauge fields, one file at a time."""
