"""Updates of a gauge field: the heatbath and Langevin's equation."""
