"""Exact hybrid Monte Carlo: terms of the action, an integrator, and the choice of its step."""
