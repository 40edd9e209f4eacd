"""The quartic vertex of a loop with two propagators: the gluon tadpole, and the figure of 8.

The vertex sums σσσσ Tr A_i A_j A_k A_l over i ≤ j ≤ k ≤ l along the path, divided by the
factorials of repeated indices. With Θ_ij = 1 for i < j and ½ for i = j, that weight is
Θ_ij Θ_jk Θ_kl less 1/12 where three indices meet, so the sums are products of matrices.
"""

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.fields import Field
from tadcli.perturbation.exact.loop_links import like_loops
from tadcli.perturbation.rules.colour import ColourSectors
from tadcli.theory.actions import Loop


def _diagonal(matrices: NDArray) -> NDArray:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def _planar(g: NDArray, h: NDArray, theta: NDArray) -> NDArray:
    """Σ (g_ij h_kl + g_il h_jk), as terms that are still to be summed over two indices."""
    g_theta, h_theta = g * theta, h * theta
    side_by_side = g_theta.sum(axis=-2)[..., None] * theta * h_theta.sum(axis=-1)[..., None, :]
    h_ends = _diagonal(h)[..., None] + 2 * _diagonal(h)[..., None, :]
    three_meet = _diagonal(g)[..., None] * h_theta + g_theta * h_ends
    return side_by_side + g * (theta @ h_theta @ theta) - three_meet / 12


def _crossed(g: NDArray, h: NDArray, theta: NDArray) -> NDArray:
    """Likewise Σ g_ik h_jl."""
    three_meet = _diagonal(g)[..., None] * h + g * _diagonal(h)[..., None, :]
    return theta * ((theta.T @ g) * (h @ theta.T) - three_meet / 12)


def quartic_mean(
    loops: tuple[Loop, ...], first: Field, second: Field, sectors: ColourSectors
) -> float:
    """⟨S₄⟩ of weighted loops, where the propagator `first` ends on the first of the four links."""
    total, copies = 0.0, sectors.multiplicity
    for alike in like_loops(loops):
        length = alike.signs.shape[-1]
        theta = np.tri(length).T - np.eye(length) / 2
        g, h = first.within(alike), second.within(alike)
        planar = _planar(g.sum(axis=0), h.sum(axis=0), theta)
        crossed = _crossed(g, np.tensordot(sectors.crossed, h, 1), theta).sum(axis=0)
        terms = copies**2 * planar + copies * crossed
        total += terms.sum(axis=(1, 2)) @ alike.weights
    return -float(total) / (2 * sectors.twist.colours)
