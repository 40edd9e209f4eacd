"""The values that a noisy function returns unchanged, from trials at values near them.

Near the solution u, a trial at the given values v returns

    u + J (v − u) + its bias.

Generalised least squares over all trials gives u. The slope J starts from the caller's estimate,
and trials at different v refine it. A trial that is far from u, or has an uncertain bias, has a
large error in that fit and so a small weight.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

#: An eigenvalue of 1 − J below this is too near a fold, where two solutions meet, to divide by.
LEAST_RESTORING = 0.15
_PASSES = 6


class Trial(NamedTuple):
    """The mean that was `returned` at the `given` values, with its covariance."""

    given: _Array
    returned: _Array
    covariance: _Array


class Neighbourhood(NamedTuple):
    """What is known of the function around one point, before the trials are fitted."""

    slope: _Array
    #: Of each entry of the slope. A column of zeros is a value that has no effect.
    slope_variance: _Array
    #: For each value, the distance over which the slope changes by about itself.
    reach: _Array
    #: How far each returned value leaves the straight line over that distance.
    curvature: _Array
    #: Shaped (trial, value), and its covariance (trial, value, trial, value).
    bias: _Array | float = 0.0
    bias_covariance: _Array | None = None
    #: Further covariances of that shape, whose effects are to be known apart.
    other_errors: tuple[_Array, ...] = ()


class FixedPoint(NamedTuple):
    """`covariances` are from the trials' scatter, bias and distance, and any `other_errors`."""

    values: _Array
    covariances: list[_Array]
    slope: _Array
    slope_error: _Array
    #: χ² of the trials about one straight line, for each degree of freedom.
    misfit: float


def restoring(slope: _Array) -> float:
    """How strongly what is returned is pulled back to the solution: 1 with no feedback."""
    return float(np.linalg.eigvals(np.eye(len(slope)) - slope).real.min())


def distances(steps: _Array, slope: _Array, has_effect: NDArray, reach: _Array) -> _Array:
    """How far each step moves the given or the returned values, as a share of their `reach`."""
    return (np.maximum(np.abs(steps @ slope.T), np.abs(steps) * has_effect) / reach).max(axis=1)


def _fit_around(trials: Sequence[Trial], centre: _Array, near: Neighbourhood) -> FixedPoint:
    size, count, slope = len(centre), len(trials), near.slope
    given, returned, of_means = map(np.array, zip(*trials, strict=True))
    steps = given - centre
    data = returned - (near.bias + steps @ slope.T)

    # Each covariance has the axes (trial, value, trial, value).
    unit, own = np.eye(size), np.eye(count)
    apart = distances(steps, slope, near.slope_variance.max(axis=0) > 0, near.reach)
    curvature = np.outer(apart**2, near.curvature)
    scatter = np.einsum("ij,iab->iajb", own, of_means)
    from_slope = np.einsum("ic,ac,jc,ab->iajb", steps, near.slope_variance, steps, unit)
    parts = (
        scatter,
        0 * scatter if near.bias_covariance is None else near.bias_covariance,
        from_slope + np.einsum("ij,ia,ab->iajb", own, curvature**2, unit),
        *near.other_errors,
    )
    covariances = [part.reshape(size * count, -1) for part in parts]
    inverse, design = np.linalg.inv(np.sum(covariances, axis=0)), np.tile(unit, (count, 1))
    weights = np.linalg.solve(design.T @ inverse @ design, design.T @ inverse)
    at_centre = weights @ data.ravel()

    pulls = (inverse @ (data - at_centre).ravel()).reshape(count, size)
    slope = slope + near.slope_variance * (pulls.T @ steps)
    misfit = float(np.sum(pulls * (data - at_centre))) / max(size * (count - 1), 1)
    newton = np.linalg.inv(unit - slope) if restoring(slope) >= LEAST_RESTORING else unit
    response = newton @ weights
    errors = [response @ each @ response.T for each in covariances]
    values = centre + newton @ (at_centre - centre)
    return FixedPoint(values, errors, slope, np.sqrt(near.slope_variance), misfit)


def fixed_point(
    trials: Sequence[Trial], around: Callable[[_Array], Neighbourhood], largest_step: _Array | float
) -> FixedPoint:
    """The fit around the last trial, and then around its own result.

    It is an extrapolation until a trial has been made there. Too near a fold the values are only
    what the last centre returns, and `restoring` says so. `around` is asked only within
    `largest_step` of the last trial.
    """
    centre = last = trials[-1].given
    for _ in range(1 + _PASSES):
        found = _fit_around(trials, centre, around(centre))
        if restoring(found.slope) < LEAST_RESTORING:
            break
        centre = np.clip(found.values, last - largest_step, last + largest_step)
    return found
