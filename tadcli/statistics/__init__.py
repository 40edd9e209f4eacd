"""Errors of correlated data, extrapolations and fits. It knows no physics."""
