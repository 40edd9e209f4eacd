"""The scales of a mean flow curve. With a_s⁴E = E_ss + ξ_w² E_st from the clover,

    t²E = 0.3 at t0,    t d/dt t²E = 0.3 at w0²

ξ_R is the ξ_w at which the spatial and the temporal half, each set to 0.15, give the same w0
(arXiv:1205.0781). What a curve does not reach is NaN.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq

from tadcli.observables.flow.settings import ANISOTROPY_STEP, kept_times
from tadcli.statistics.interpolation import lagrange_weights

_SPLINE_DEGREE = 5
# The parabola through three anisotropies is trusted this many of their steps from the middle one.
_FARTHEST = 1.6


class Scales(NamedTuple):
    """`w0_ratio` is the spatial half's w0 over the temporal half's."""

    t0_over_a2: float
    w0_over_a: float
    w0_ratio: float


class Halves:
    """t²E of the two halves, and t d/dt of them, as smooth functions of √t."""

    def __init__(self, kept: NDArray[np.float64], xi: float) -> None:
        times = kept_times(len(kept))
        self.roots = np.sqrt(times)
        values = times[:, None] ** 2 * kept[:, :2] * [1, xi**2]
        self.values = make_interp_spline(self.roots, values, min(_SPLINE_DEGREE, len(kept) - 1))

    def slopes(self, root: NDArray | float) -> NDArray[np.float64]:
        return np.asarray(root)[..., None] / 2 * self.values(root, 1)

    def scales(self, reference: float) -> Scales:
        spatial, temporal, w0 = (
            self._first_crossing(self.slopes, mixture, reference)
            for mixture in ((2, 0), (0, 2), (1, 1))
        )
        t0 = self._first_crossing(self.values, (1, 1), reference) ** 2
        return Scales(t0, w0, spatial / temporal)

    def _first_crossing(self, curve: Callable, mixture: Sequence[int], level: float) -> float:
        above = curve(self.roots) @ mixture >= level
        if not above.any():
            return math.nan
        after = int(above.argmax())
        ends = self.roots[after - 1 : after + 1]
        return brentq(lambda root: curve(root) @ mixture - level, *ends)


def shares(anisotropies: Sequence[float], xi: float) -> NDArray[np.float64]:
    """The weight of each flow in a quantity at another ξ_w."""
    return lagrange_weights(np.log(anisotropies).tolist(), math.log(xi))


def balanced_anisotropy(anisotropies: Sequence[float], ratios: ArrayLike) -> float:
    """Where the `w0_ratio` of three flows comes to 1, or NaN if that is too far from them."""
    logs, reach = np.log(ratios), ANISOTROPY_STEP**_FARTHEST
    ends = anisotropies[1] / reach, anisotropies[1] * reach
    low, high = (shares(anisotropies, end) @ logs for end in ends)
    if not low * high < 0:
        return math.nan
    return brentq(lambda xi: shares(anisotropies, xi) @ logs, *ends)
