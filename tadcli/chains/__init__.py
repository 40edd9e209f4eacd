"""Markov chains: one driver that updates, measures, checkpoints, stops and resumes."""
