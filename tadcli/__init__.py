"""Tadpole factors of lattice gauge actions, after hep-lat/0402033."""

__version__ = "0.1.0"
