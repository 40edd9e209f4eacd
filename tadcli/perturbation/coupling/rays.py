"""A rule for integrals over the Brillouin zone that diverge as a logarithm at p = 0.

In units of 1/a_s the zone is a box with the half-sides (π, π, π, πχ). It is cut into pyramids
around the four axes, in each of which p = r n, with n = 1 along that axis. The integrand times r⁴
is then smooth in r² and in n, so Gauss's rules converge exponentially. The divergent term is
integrated by its formula, from |p| = 1/a_s.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from tadcli.theory.paths import AXES

# Within this part of the zone the integrand is taken to be a polynomial in r².
_CORE = 0.07
# Strong rectangles put a pole at about this imaginary momentum, so the points crowd within it.
_NEAREST_POLE = 1.3


class Rule(NamedTuple):
    """`momenta`, shaped (4, points) and in lattice units, with the `weights` of a mean.

    `log_weights` give the mean of a bounded function times log |p a_s|.
    """

    momenta: NDArray[np.float64]
    weights: NDArray[np.float64]
    log_weights: NDArray[np.float64]


def _gauss(count: int, low: float, high: float) -> tuple[NDArray, NDArray]:
    nodes, weights = leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, (high - low) * weights / 2


def _radii(level: int, edges: Sequence[float]) -> Iterator[tuple[float, ...]]:
    """Each r, with its weights in ∫ dr/r, in ∫ log r dr/r, and in the value at r = 0."""
    squares, _ = _gauss(3 + level // 3, 0, 1)
    powers, core = 2 * np.arange(1, len(squares)), math.log(edges[0])
    # The integrals of (r/edges[0])ⁿ. The divergent one, for n = 0, starts at r = 1.
    integrals = [[core, *(1 / powers)], [0, *((core - 1 / powers) / powers)], [1, *(0 * powers)]]
    weights = integrals @ np.linalg.inv(np.vander(squares, increasing=True))
    yield from zip(edges[0] * np.sqrt(squares), *weights, strict=True)
    for low, high in pairwise(np.log(edges)):
        logs, weights = _gauss(math.ceil(level * (0.6 + 0.5 * (high - low))), low, high)
        yield from zip(np.exp(logs), weights, weights * logs, 0 * weights, strict=True)


def _cross_section(level: int, sides: NDArray, poles: NDArray) -> tuple[NDArray, NDArray]:
    """Points of a box from 0 to `sides`, and their weights for a function that is even."""
    nodes, weights = (each[level:] for each in leggauss(2 * level))
    lengths = np.arcsinh(sides / poles)[:, None]
    lines = poles[:, None] * np.sinh(lengths * nodes)
    slopes = poles[:, None] * np.cosh(lengths * nodes) * lengths * weights
    return np.reshape(np.meshgrid(*lines), (3, -1)), np.prod(np.meshgrid(*slopes), axis=0).ravel()


def _positive_part(level: int, units: NDArray[np.float64]) -> Rule:
    """Of the integral over all p_μ > 0, in units of 1/a_s."""
    zone, parts = np.pi * units, []
    for axis in AXES:
        others = np.delete(units, axis)
        edges = sorted({_CORE * zone.min(), zone.min(), zone[axis]})
        for r, weight, log_weight, at_zero in _radii(level, edges):
            # Beyond the edge of a shorter axis, the pyramid is a prism.
            sides = np.minimum(r, np.pi * others)
            across, areas = _cross_section(level, sides, _NEAREST_POLE * others)
            momenta = np.insert(across, axis, r, axis=0)
            slant = np.log(np.linalg.norm(momenta, axis=0) / r)
            radial = weight + at_zero * slant, log_weight + weight * slant
            parts.append((momenta, *(r * areas * each for each in radial)))
    return Rule(*map(np.hstack, zip(*parts, strict=True)))


def ray_rule(
    level: int, chi: float, mirrors: Sequence[bool], permutations: Sequence[Sequence[int]]
) -> Rule:
    """For an integrand that is even in p, and has these mirror axes and permutations of the axes.

    `level` is the number of points across half a pyramid.
    """
    units = np.array([1.0, 1.0, 1.0, chi])
    positive, *weights = _positive_part(level, units)
    # p → −p stands in for one of the missing mirrors.
    unfolded = [axis for axis in AXES if not mirrors[axis]][1:]
    signs = np.array(list(product(*((1, -1) if axis in unfolded else (1,) for axis in AXES))))
    momenta = np.hstack([positive * (each / units)[:, None] for each in signs])
    # Of the images of a point, the one is kept whose components are most nearly in falling order.
    images = np.array([momenta[list(order)] for order in permutations])
    chosen = np.einsum("m,omp->op", np.exp(-np.array(AXES)), images).argmax(axis=0)
    kept, merged = np.unique(images[chosen, :, range(len(chosen))], axis=0, return_inverse=True)
    volume = len(signs) * np.pi**4 * chi
    return Rule(
        kept.T, *(np.bincount(merged.ravel(), np.tile(w, len(signs))) / volume for w in weights)
    )
