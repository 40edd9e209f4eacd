"""The factors that return themselves, from all rounds at once.

Near the solution u, a round with the factors v in its action measures

    u + J (v − u) + its lattice's volume effect.

The slope J is first taken from each round's own fluctuations, as d⟨O⟩/dv = ⟨O (−dS/dv)⟩ −
⟨O⟩⟨−dS/dv⟩. Generalised least squares then gives u. A round that is far from u, or on a small
lattice, has a large error in that fit and so a small weight.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.series.boosted import Array
from tadcli.tuning.scatter import Scatter, scatter
from tadcli.tuning.target import Round, Target
from tadcli.tuning.volume import SIZE_CORRELATION, volume_effect

PARTS = ("statistics", "volume", "self_consistency")
#: An eigenvalue of 1 − J below this is too near a fold, where two solutions meet, to divide by.
LEAST_RESTORING = 0.15

_PASSES = 6
_FACTOR_RANGE = 0.2, 1.5
# The relative error of a slope that is taken from the pilot lattice, and from any other.
_PILOT_SLOPE_ERROR, _SLOPE_ERROR = 0.25, 0.05
# The Landau gauge itself depends on χ, which the fluctuations of the action do not show.
_GAUGE_SLOPE = 0.03


class TunedFactors(NamedTuple):
    """`covariances` has one matrix for each of `PARTS`. `slope` is J."""

    factors: Array
    covariances: dict[str, Array]
    slope: Array
    slope_error: Array
    scatter: Scatter
    #: χ² of the rounds about one straight line, for each degree of freedom.
    misfit: float

    def errors(self, *parts: str) -> Array:
        """Of each factor, from the named parts or else from all."""
        return np.sqrt(sum(np.diag(self.covariances[part]) for part in parts or PARTS))

    @property
    def restoring(self) -> float:
        """How strongly the measured factors are pulled back to the solution: 1 with no feedback."""
        return _restoring(self.slope)


def _restoring(slope: Array) -> float:
    return float(np.linalg.eigvals(np.eye(len(slope)) - slope).real.min())


def _distances(steps: Array, slope: Array, centre: Array, feeds_back: NDArray) -> Array:
    """How far each round is from the centre, as a share of 1 − u, over which J changes."""
    moved = np.maximum(np.abs(steps @ slope.T), np.abs(steps) * feeds_back)
    return moved.max(axis=1) / np.abs(1 - centre).max()


def _slope(rounds: Sequence[Round], found: Scatter, centre: Array) -> tuple[Array, Array]:
    """J from the fluctuations, and its variance. Rounds count for less the further off they are."""
    size = len(centre)
    counts = np.array([max(len(each) / (2 * found.tau) - 1, 0.5) for each in found.samples])
    slopes = np.array(
        [
            each.volume * np.cov(values.T, ddof=0)[:size, size:] * (count + 1) / count
            for each, values, count in zip(rounds, found.samples, counts, strict=True)
        ]
    )
    rough, feeds_back = np.average(slopes, 0, counts), found.deviations[size:] > 0
    steps = np.array([each.factors for each in rounds]) - centre
    relative = 2 * _distances(steps, rough, centre, feeds_back)
    relative += [_PILOT_SLOPE_ERROR * each.is_pilot for each in rounds]
    of_one_sample = np.outer(found.deviations[:size], found.deviations[size:]) ** 2 + rough**2
    variances = of_one_sample / counts[:, None, None] + (relative[:, None, None] * rough) ** 2
    weights = 1 / np.where(feeds_back, variances, 1)
    slope = np.average(slopes, 0, weights)
    return slope, feeds_back * (1 / weights.sum(axis=0) + (_SLOPE_ERROR * slope) ** 2)


def _fit_around(
    target: Target, rounds: Sequence[Round], found: Scatter, centre: Array
) -> TunedFactors:
    size, count = len(centre), len(rounds)
    slope, slope_variance = _slope(rounds, found, centre)
    feeds_back = found.deviations[size:] > 0
    if target.action.tadpole == "landau" and size == 2:
        slope_variance += feeds_back * target.coupling.chi_is_bare * _GAUGE_SLOPE**2
    steps = np.array([each.factors for each in rounds]) - centre
    by_size = {tuple(each.size): each for each in rounds}
    effects = {key: volume_effect(target, centre, each) for key, each in by_size.items()}
    shifts, volume_errors = map(
        np.array, zip(*(effects[tuple(r.size)] for r in rounds), strict=True)
    )
    data = np.array([values[:, :size].mean(axis=0) for values in found.samples])
    data -= shifts + steps @ slope.T

    # Each covariance has the axes (round, factor, round, factor).
    same_size = np.array([[a.size == b.size for b in rounds] for a in rounds])
    unit, own = np.eye(size), np.eye(count)
    of_means = [found.of_mean(index, each.volume) for index, each in enumerate(rounds)]
    scales = np.abs(1 - centre).max() * found.deviations[:size] / found.deviations[:size].max()
    curvature = np.outer(_distances(steps, slope, centre, feeds_back) ** 2, scales)
    from_slope = np.einsum("ic,ac,jc,ab->iajb", steps, slope_variance, steps, unit)
    sizes = np.where(same_size, 1, SIZE_CORRELATION)
    parts = (
        np.einsum("ij,iab->iajb", own, of_means),
        np.einsum("ij,ia,jb->iajb", sizes, volume_errors, volume_errors),
        from_slope + np.einsum("ij,ia,ab->iajb", own, curvature**2, unit),
    )
    covariances = [part.reshape(size * count, -1) for part in parts]
    inverse, design = np.linalg.inv(np.sum(covariances, axis=0)), np.tile(unit, (count, 1))
    weights = np.linalg.solve(design.T @ inverse @ design, design.T @ inverse)
    returned = weights @ data.ravel()

    # Rounds at different factors tell of the slope too.
    pulls = (inverse @ (data - returned).ravel()).reshape(count, size)
    slope = slope + slope_variance * (pulls.T @ steps)
    misfit = float(np.sum(pulls * (data - returned))) / max(size * (count - 1), 1)
    can_divide = _restoring(slope) >= LEAST_RESTORING
    newton = np.linalg.inv(unit - slope) if can_divide else unit
    factors = np.clip(centre + newton @ (returned - centre), *_FACTOR_RANGE)
    response = newton @ weights
    errors = {
        name: response @ each @ response.T for name, each in zip(PARTS, covariances, strict=True)
    }
    return TunedFactors(factors, errors, slope, np.sqrt(slope_variance), found, misfit)


def solve(target: Target, rounds: Sequence[Round]) -> TunedFactors:
    """The self-consistent factors at infinite volume, from finished rounds.

    Too near a fold they are only what the last round's factors return, and `restoring` says so.
    """
    found = scatter(rounds)
    tuned = _fit_around(target, rounds, found, np.array(rounds[-1].factors))
    for _ in range(_PASSES):
        if tuned.restoring < LEAST_RESTORING:
            break
        tuned = _fit_around(target, rounds, found, tuned.factors)
    return tuned
