"""A three-loop coefficient that is known at one χ, and its use at nearby ones."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tadcli.analysis.boosted import Array, BoostedSeries

#: How far in log χ a coefficient is carried from where it was fitted.
REACH = 0.25
# How fast b3, in units of its natural size, is allowed to change with log χ.
_DRIFT = 3.0


class ThirdOrder(NamedTuple):
    """b3 at one χ. The error includes the step from the fitted lattice to infinite volume."""

    chi: float
    b3: Array
    error: Array
    origin: str

    def distance(self, chi: float) -> float:
        return abs(math.log(chi / self.chi))

    def added_to(
        self, series: BoostedSeries, chi: float, as_fitted: BoostedSeries
    ) -> BoostedSeries:
        """The two-loop `series` of a nearby χ, given the one of the fitted χ."""
        b3, error = self.b3, self.error
        if as_fitted.is_isotropic:
            b3, error = np.full(2, b3.mean()), np.full(2, error.mean())
        size = series.natural_size(3)
        ratio = size / as_fitted.natural_size(3)
        return series.extended(
            b3 * ratio, np.hypot(error * ratio, _DRIFT * self.distance(chi) * size)
        )


def nearest(known: Sequence[ThirdOrder], chi: float) -> ThirdOrder | None:
    within_reach = [each for each in known if each.distance(chi) <= REACH]
    return min(within_reach, key=lambda each: each.distance(chi), default=None)
