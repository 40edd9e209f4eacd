"""From the histories of stochastic perturbation theory to coefficients at infinite volume."""
