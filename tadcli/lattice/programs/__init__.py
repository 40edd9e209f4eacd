"""Sums of products of links, assembled into programs that one kernel interprets."""
