"""Feynman rules and the one- and two-loop diagrams built from them."""
