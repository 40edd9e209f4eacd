"""Errors of correlated data, extrapolations and fits."""
