"""Timings of the hot paths, beside those of other codes."""
