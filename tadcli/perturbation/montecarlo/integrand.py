"""The self energy's part of the mean link on the L²×∞² lattice with two twists.

The link closes the self energy on H = −D P_μ D/2N, which goes as 1/k⁴. Each diagram alone therefore
grows as log L, and only their sum at k = 0 vanishes. So the calculation has two parts:

- `Integrand` has Σ(k, p) − Σ(0, p), in which that growth has cancelled point by point.
- `zero_momentum_part` has Σ(0, p), which is a product of two one-loop mode sums and falls as 1/L².

In the twisted directions k = 2πj/NL, and j mod N is the colour sector. Results are pairs (s, t).
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.modes import squash, squashing_for
from tadcli.perturbation.montecarlo.bilinear import POINTS
from tadcli.perturbation.montecarlo.self_energy import Leg, SelfEnergy
from tadcli.perturbation.rules import Rules
from tadcli.perturbation.rules.colour import ColourSectors
from tadcli.theory.actions import Action
from tadcli.theory.symmetry import mirror_axes
from tadcli.theory.twist import Twist

#: A function of a batch of points. Both it and its values have the points along their last axis.
Batched = Callable[[NDArray[np.float64]], NDArray[np.float64]]
#: Applies such a function to any number of points, in batches that it may share out.
Spread = Callable[[Batched, NDArray[np.float64]], NDArray[np.float64]]

DIMENSIONS = 8

_LINKS = np.array([[1 / 3, 1 / 3, 1 / 3, 0], [0, 0, 0, 1]])


def _padded(points: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.pad(points, ((0, 0), (0, -points.shape[1] % POINTS)), "edge")


def _drawn_inwards(points: NDArray[np.float64]) -> tuple[NDArray, NDArray]:
    """Centre k and p, and take each from the radius r to r³. Give the Jacobian too.

    The peaks at k = 0 and p = 0 depend on a radius, which the grid of VEGAS, a product over axes,
    cannot follow. Left alone they give the samples such long tails that errors come out too small.
    """
    centred = (points - 0.5).reshape(2, 4, -1)
    radii = 2 * np.abs(centred).max(axis=1, keepdims=True)
    return (centred * radii**2).reshape(points.shape), (3 * radii**8).prod(axis=(0, 1))


class Integrand:
    """A function on the unit cube of k and p, whose integral is the subtracted self energy."""

    def __init__(self, action: Action, size: int) -> None:
        self._self_energy = SelfEnergy(Rules(action))
        self._colours, self._modes = action.colours, action.colours * size
        self._sectors = ColourSectors(Twist(2, action.colours))
        self._squashing = squashing_for(action.chi, size)
        self._mirrors = mirror_axes(action.weighted())

    def __call__(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """The values (2, n) at points (8, n). Points in the missing sector n = 0 give zero."""
        values = np.zeros((2, points.shape[1]))
        points, jacobian = _drawn_inwards(points)
        modes = np.rint(points[[0, 1, 4, 5]] * self._modes)
        has_colour = (modes % self._colours).reshape(2, 2, -1).any(axis=1).all(axis=0)
        if not has_colour.any():
            return values
        modes, points = _padded(modes[:, has_colour]), _padded(points[:, has_colour])
        # `_drawn_inwards` has already crowded the points towards k = 0. So k → k − α sin k gets
        # half the α of a mode sum, or too few points would be left at large momenta.
        k, k_jacobian = self._leg(modes[:2], points[2:4], self._squashing / 2)
        p, p_jacobian = self._leg(modes[2:], points[6:], self._squashing / 2)
        sigma = self._self_energy.subtracted(k, p, self._colour_weight(modes[:2], modes[2:]))
        gluon = k.gluon.reshape(4, 4, -1)
        dressed = np.einsum("mrx,mnx->rnx", gluon, sigma.reshape(4, 4, -1))
        links = _LINKS @ np.einsum("rnx,rnx->rx", dressed, gluon).real
        # Each momentum stands for N² sectors, and the link brings ½ (−1/2N).
        weighted = links * k_jacobian * p_jacobian * -(self._colours**3) / 4
        values[:, has_colour] = weighted[:, : has_colour.sum()]
        return values * jacobian

    def zero_momentum_part(self, points: int, spread: Spread) -> NDArray[np.float64]:
        """The rest of the self energy, with an even number of points along each infinite axis."""
        colours, labels = self._colours, np.transpose(self._sectors.twist.sectors)
        means = np.empty((len(self._sectors), 3 * 16))
        for sector, opposite in self._sectors.pairs:
            twisted = [np.arange(label, self._modes, colours) for label in labels[:, sector]]
            grid = np.array(np.meshgrid(*twisted, *self._infinite_axes(points)), float).reshape(
                4, -1
            )
            means[sector] = means[opposite] = spread(self._one_loop_summands, grid).mean(axis=1)
        # A mirror axis is summed over k > 0 alone, which must not count what is odd in it.
        is_folded = np.array([False, False, *self._mirrors[2:]])
        is_even = (np.eye(4, dtype=bool) | ~(is_folded[:, None] | is_folded)).ravel()
        tensors = means.reshape(-1, 3, 16) * is_even
        w = self._colour_weight(labels[:, :, None], labels[:, None, :])
        return np.einsum("nlc,nm,mc->l", tensors[:, :2], w, tensors[:, 2]) / (-4 * colours)

    def zero_momentum_work(self, points: int) -> int:
        """How many points `zero_momentum_part` spreads."""
        per_sector = (self._modes // self._colours) ** 2
        per_sector *= math.prod(map(len, self._infinite_axes(points)))
        return per_sector * len(self._sectors.pairs)

    def _infinite_axes(self, points: int) -> list[NDArray[np.float64]]:
        line = (np.arange(points) + 0.5) / points - 0.5
        return [line[points // 2 :] if is_mirror else line for is_mirror in self._mirrors[2:]]

    def _one_loop_summands(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """D P_s D, D P_t D and Σ(0, p), with 16 components each."""
        padded = _padded(points)
        p, jacobian = self._leg(padded[:2], padded[2:], self._squashing)
        gluon = p.gluon.reshape(4, 4, -1)
        lines = np.tensordot(_LINKS, np.einsum("mrx,rnx->rmnx", gluon, gluon).real, 1)
        summands = np.vstack([lines.reshape(32, -1), self._self_energy.at_zero_momentum(p)])
        return (summands * jacobian)[:, : points.shape[1]]

    def _leg(self, modes: NDArray, untwisted: NDArray, squashing: float) -> tuple[Leg, NDArray]:
        """The momentum of two mode numbers and two coordinates in (−½, ½), and its Jacobian."""
        squashed, jacobians = squash(2 * np.pi * untwisted, squashing)
        momenta = np.vstack([2 * np.pi * modes / self._modes, squashed])
        return self._self_energy.leg(momenta), jacobians.prod(axis=0)

    def _colour_weight(self, n: NDArray, m: NDArray) -> NDArray[np.float64]:
        product = (n[0] * m[1] - n[1] * m[0]) % self._colours
        return np.sin(np.pi * product / self._colours) ** 2 / (2 * self._colours)
