"""Infinite volume without a lattice: momenta and sites that are spaced by their logarithm.

A propagator varies on the scale of its distance from k = 0, or from x = 0. So a few points for
each factor of two reach any scale, such as that of a small mass or of an extreme χ, for which a
periodic lattice would have to be huge. Each `level` has more points than the last, and a smaller
error by a factor of about five.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.modes import plane_waves
from tadcli.theory.paths import AXES, TIME

FEWEST_LEVELS = 3
_LEVELS = 12
_ROUNDING = 1e-12

# Momenta are evenly spaced above this, where the harmonics of long paths have to be resolved.
_EVEN_ABOVE = 0.4
_SINH_AT_PI = math.exp(math.pi / _EVEN_ABOVE) / 2
# A wave that turns by more radians than this in one unit of u averages to nothing.
_FASTEST_WAVE = 100
# The range of harmonics in u over which a wave is faded out.
_CUT_WIDTH = 1.2


@dataclass(frozen=True)
class GradedAxis:
    """The momenta 0 < k < π of an infinite axis whose spacing is `fineness` times the smallest.

    They are evenly spaced in u, where sinh(k/b) = (ε/b) sinh u: as log k between ε and b.
    """

    level: int
    fineness: float = 1.0
    folded = True

    @property
    def reach(self) -> float:
        """The longest distance 1/ε that is resolved."""
        return 40 * 2.0**self.level * self.fineness

    @cached_property
    def momenta(self) -> NDArray[np.float64]:
        return self._mapped(self._angles(self._count))[0]

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        return self._mapped(self._angles(self._count))[1] * self._length / self._count / np.pi

    def waves(self, positions: NDArray, odd: bool) -> NDArray[np.float64]:
        """The matrix of ⟨exp(ikx) ·⟩, for x that are all whole or all half-odd. If odd, less an i.

        Each wave is stripped of the harmonics in u that the momenta cannot resolve. A function
        that is smooth in u lacks those, so its integral is right however far x is.
        """
        return _filtered_waves(self, tuple(positions.tolist()), odd)

    def sites(self, first: float, stride: int = 1) -> NDArray[np.float64]:
        """A few of the positions first + stride · n, which thin out as their part of a sum does."""
        steps, last = [0], 10 + self.reach / 4
        while steps[-1] < last:
            per_factor_e = 1.3 * math.log(2 * last / max(steps[-1], 4 * self.fineness))
            steps.append(
                steps[-1] + max(1, round(steps[-1] * math.expm1(1 / max(per_factor_e, 1))))
            )
        return first + stride * np.array(steps, float)

    def site_weights(self, first: float) -> NDArray[np.float64]:
        """The weights of `sites` in the sum of an even function over all positions."""
        return _fitted_sum(self, first, 1, False, (0.0,))[0]

    def to_momenta(
        self, first: float, stride: int, odd: bool, momenta: tuple[float, ...] = ()
    ) -> NDArray[np.float64]:
        """The matrix of Σ_x exp(ikx) f(x), from f at `sites` alone. If odd, less an i.

        The k are the axis's own, unless `momenta` are given.
        """
        return _fitted_sum(self, first, stride, odd, momenta or tuple(self.momenta))

    @property
    def _length(self) -> float:
        """u at k = π."""
        return math.asinh(_EVEN_ABOVE * self.reach * _SINH_AT_PI)

    @property
    def _count(self) -> int:
        return math.ceil((1.3 + 0.13 * self.level) * self._length)

    @staticmethod
    def _angles(count: int) -> NDArray[np.float64]:
        """Evenly spaced values of π u/`_length`."""
        return np.pi * (np.arange(count) + 0.5) / count

    def _mapped(self, angles: NDArray) -> tuple[NDArray, NDArray]:
        """k and dk/du."""
        u = angles * self._length / np.pi
        sinh = np.sinh(u) / (_EVEN_ABOVE * self.reach)
        # This tiny term makes the map symmetric about k = π, as the integrands are.
        mirror = sinh / (2 * _SINH_AT_PI**4)
        momenta = _EVEN_ABOVE * (np.arcsinh(sinh) - mirror * sinh / 2)
        return momenta, np.cosh(u) / self.reach * (1 / np.hypot(1, sinh) - mirror)


@lru_cache(maxsize=512)
def _filtered_waves(axis: GradedAxis, positions: tuple[float, ...], odd: bool) -> NDArray:
    fine = axis._angles(round(0.7 * _FASTEST_WAVE * axis._length))
    momenta, slopes = axis._mapped(fine)
    window = np.exp(-(np.minimum(np.abs(np.outer(positions, slopes)) / _FASTEST_WAVE, 2) ** 10))
    waves = window * plane_waves(np.outer(positions, momenta), odd)
    harmonics = np.arange(2 * axis._count) + positions[0] % 1
    amplitudes = waves @ plane_waves(np.outer(fine, harmonics), odd) / len(fine)
    # A sharp cut would ring out to k = 0, where a massless propagator is not smooth.
    beyond = (harmonics - axis._count) * np.pi / axis._length / _CUT_WIDTH
    amplitudes *= np.where(harmonics, 1, 0.5) * [math.erfc(each) for each in beyond]
    kept = plane_waves(np.outer(harmonics, axis._angles(axis._count)), odd)
    return axis.weights * (amplitudes @ kept)


@lru_cache(maxsize=256)
def _fitted_sum(
    axis: GradedAxis, first: float, stride: int, odd: bool, momenta: tuple[float, ...]
) -> NDArray[np.float64]:
    """A product of propagators is a superposition of Gaussians in x. So the matrix is fitted to be
    exact for those, each weighted by its part in a two-loop sum."""
    sites = axis.sites(first, stride)
    widths = stride * np.geomspace(1, axis.reach, 4 * len(sites))[:, None]
    sizes = np.minimum(stride * axis.fineness / widths, 1) ** 3
    # Every other half-odd site is not a mirror-symmetric set, so f has both parities on it.
    powers = (0, 1) if stride > 1 and first % 1 else (int(odd),)

    def gaussians(x: NDArray) -> NDArray:
        return np.vstack([sizes * (x / widths) ** n * np.exp(-((x / widths) ** 2)) for n in powers])

    def waves(x: NDArray) -> NDArray:
        return np.where(x, 2, 1)[:, None] * plane_waves(np.outer(x, momenta), odd)

    everywhere = np.arange(first, 6 * widths.max(), stride)
    runs = np.array_split(everywhere, len(everywhere) // 4096 + 1)
    exact = sum(gaussians(x) @ waves(x) for x in runs)
    # What is not smooth falls off exponentially, and is summed as it stands.
    rough = np.diag(np.exp(-2.0 * np.arange(len(sites))) + 1e-14)
    sampled = np.vstack([gaussians(sites), rough])
    scale = np.linalg.norm(sampled, axis=0)
    return np.linalg.lstsq(sampled / scale, np.vstack([exact, rough @ waves(sites)]))[0].T / scale


def graded_axes(level: int, chi: float) -> tuple[GradedAxis, ...]:
    """The four axes, each of which reaches the same physical distance."""
    return tuple(GradedAxis(level, max(1.0, chi if axis == TIME else 1 / chi)) for axis in AXES)


def levels(longest_side: int) -> range:
    """Those that are tried. The coarsest cannot resolve a long loop's form factor."""
    return range(longest_side // 3, _LEVELS)


def limit(
    by_level: Sequence[Mapping[str, float]],
) -> tuple[dict[str, float], dict[str, float], float]:
    """The values of the last level, their errors, and rounding's part in those.

    Two levels can agree by chance, so the one before them has a say too.
    """
    *_, coarse, middle, fine = by_level
    rounding = _ROUNDING * max(1.0, *map(abs, fine.values()))
    errors = {
        name: max(3 * abs(value - middle[name]), abs(value - coarse[name]) / 2)
        + rounding * bool(value)
        for name, value in fine.items()
    }
    return dict(fine), errors, rounding
