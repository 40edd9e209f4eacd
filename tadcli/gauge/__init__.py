"""Landau gauge: the functional, its Fourier preconditioner and the maximisers."""
