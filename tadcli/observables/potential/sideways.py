"""The true anisotropy from small Wilson loops, after Klassen (hep-lat/9803010).

Static quarks that run along x, and are y spacings apart in space or t in time, have the potentials

    V_s(y) = log W_ss(x, y)/W_ss(x + 1, y),    V_t(t) = log W_st(x, t)/W_st(x + 1, t)

Their self-energies are the same, so V_s(y) = V_t(ξ y).
"""

import math

import numpy as np
from numpy.typing import NDArray

#: The loops must be measured up to this many spacings in space.
LONGEST_SIDE = 4
# (x, y), largest first. Larger loops have smaller artefacts, and are used while they are not tiny.
_LOOPS = (3, 3), (2, 3), (2, 2)
_SMALLEST_LOOP = 0.01


def chosen_loop(spatial: NDArray[np.float64], side: int) -> tuple[int, int] | None:
    """(x, y) for an ensemble with these mean loops, or None if its box is too small for any."""
    fitting = [(x, y) for x, y in _LOOPS if 2 * (x + 1) <= side]
    large = [(x, y) for x, y in fitting if spatial[x, y - 1] >= _SMALLEST_LOOP]
    return next(iter(large or fitting[-1:]), None)


def sideways_anisotropy(spatial: NDArray, temporal: NDArray, loop: tuple[int, int]) -> float:
    """ξ from the mean tables of a `WilsonLoopMeter`, or NaN if the loops are lost in the noise."""
    x, y = loop
    with np.errstate(all="ignore"):
        wanted = np.log(spatial[x - 1, y - 1] / spatial[x, y - 1])
        potentials = np.log(np.r_[1, temporal[x - 1] / temporal[x]])
    after = int(np.argmax(~(potentials < wanted)))
    if not (after and np.isfinite(wanted + potentials[after])):
        return math.nan
    below, above = potentials[after - 1 : after + 1]
    return float(after - (above - wanted) / (above - below)) / y
