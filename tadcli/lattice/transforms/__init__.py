"""Fourier transforms of fields, under any twist."""
