"""Numerical stochastic perturbation theory: a simulation in which every link is a series in g."""
