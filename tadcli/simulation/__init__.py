"""Updates of a gauge field: the heatbath, Langevin's equation and hybrid Monte Carlo."""
