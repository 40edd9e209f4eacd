"""A three-loop coefficient that is known at some χ, and its use at others."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tadcli.series.boosted import DIRECTIONS, Array, BoostedSeries
from tadcli.statistics.interpolation import lagrange_weights
from tadcli.storage.results import Row
from tadcli.storage.shipped import rows_for
from tadcli.theory.actions import Action

#: How far in log χ a coefficient is carried from where it was fitted.
REACH = 0.25
# How fast b3, in units of its natural size, is allowed to change with log χ.
_DRIFT = 3.0
_CUBIC_POINTS = 4
# Relative. Between the shipped values of χ, the same cubic misses the exact b2 by up to 2%.
_INTERPOLATION_ERROR = 0.02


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


def third_order_of(row: Row, origin: str, name: str = "b3") -> ThirdOrder:
    """From the columns that start with `name`. A fit's error of volume has a column of its own."""
    b3, fitted = (
        np.array([float(row[f"{name}_{label}{end}"]) for label in DIRECTIONS])
        for end in ("", "_err")
    )
    volume = [float(row[f"b3_volume_{label}"]) if name == "b3" else 0.0 for label in DIRECTIONS]
    chi, error = float(row["chi"]), np.hypot(fitted, volume)
    if not (chi > 0 and np.isfinite([chi, *b3, *error]).all()):
        raise ValueError(f"{origin} has a row that is no fit.")
    return ThirdOrder(chi, b3, error, origin)


def shipped(action: Action) -> list[ThirdOrder]:
    """From stochastic perturbation theory."""
    return [
        third_order_of(row, "shipped", "b") for row in rows_for(action, "nspt") if row["order"] == 3
    ]


def nearest(known: Sequence[ThirdOrder], chi: float) -> ThirdOrder | None:
    within_reach = [each for each in known if each.distance(chi) <= REACH]
    return min(within_reach, key=lambda each: each.distance(chi), default=None)


def _smooth_unit(series: BoostedSeries) -> Array:
    """A size for each factor that takes out most of its coefficients' dependence on χ."""
    first, second = series.b[:2]
    return np.hypot(first, second / first[0])


def between(
    known: Sequence[ThirdOrder], chi: float, series_at: Callable[[float], BoostedSeries]
) -> ThirdOrder | None:
    """By a cubic in log χ, if there are enough values around χ, and else the `nearest`."""
    known = sorted(known, key=lambda each: each.chi)
    below = sum(each.chi < chi for each in known)
    is_known = any(math.isclose(each.chi, chi) for each in known)
    if len(known) < _CUBIC_POINTS or is_known or below in (0, len(known)):
        return nearest(known, chi)
    first = min(max(below - _CUBIC_POINTS // 2, 0), len(known) - _CUBIC_POINTS)
    near = known[first : first + _CUBIC_POINTS]
    weights = lagrange_weights([math.log(each.chi) for each in near], math.log(chi))
    units = np.array([_smooth_unit(series_at(each.chi)) for each in near])
    shares = weights[:, None] * _smooth_unit(series_at(chi)) / units
    terms = shares * [each.b3 for each in near]
    # Much of each error is the volume's, which neighbours share, so they do not average out.
    errors = np.abs(shares) * [each.error for each in near]
    error = np.hypot(errors.sum(axis=0), _INTERPOLATION_ERROR * np.abs(terms).sum(axis=0))
    return ThirdOrder(chi, terms.sum(axis=0), error, near[0].origin)
