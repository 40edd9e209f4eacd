"""Quarks on a gauge field."""
