"""Paths, actions, tadpole schemes and twists: small, pure and free of numba."""
