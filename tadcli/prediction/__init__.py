"""Answers that need no simulation, from sources that are tried in a stated order."""
