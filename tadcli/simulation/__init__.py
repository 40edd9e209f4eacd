"""Markov chains for any path action, and what is measured on them."""
