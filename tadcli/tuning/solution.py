"""The factors that return themselves, from all rounds at once.

`statistics.fixed_point` solves for them. Here each round becomes one of its trials, whose bias is
its lattice's volume effect. The slope comes from the rounds' own fluctuations, as
d⟨O⟩/dv = ⟨O (−dS/dv)⟩ − ⟨O⟩⟨−dS/dv⟩.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from tadcli.series.boosted import Array
from tadcli.statistics.fixed_point import Neighbourhood, Trial, distances, fixed_point, restoring
from tadcli.tuning.scatter import Scatter, scatter
from tadcli.tuning.target import Round, Target
from tadcli.tuning.volume import SIZE_CORRELATION, volume_effect

#: `method` is the bias that the tolerance of gauge fixing, or a Langevin step, may have left.
PARTS = ("statistics", "volume", "self_consistency", "method")

# As a share of the factors.
_LARGEST_EXTRAPOLATION = 0.3
# The relative error of a slope that is taken from the pilot lattice, and from any other.
_PILOT_SLOPE_ERROR, _SLOPE_ERROR = 0.25, 0.05
# The Landau gauge itself depends on χ, which the fluctuations of the action do not show.
_GAUGE_SLOPE = 0.03
# Nor do they show the quarks' determinant. A clover term in 1/u³ gives a slope of about this size.
_QUARK_SLOPE = 0.25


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
        return np.sqrt(sum(np.diag(self.covariances[part]) for part in parts or self.covariances))

    @property
    def restoring(self) -> float:
        """How strongly the measured factors are pulled back to the solution: 1 with no feedback."""
        return restoring(self.slope)


def _reach(centre: Array) -> Array:
    """The slope changes over a distance like that of the factors from 1."""
    return np.full(len(centre), np.abs(1 - centre).max())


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
    relative = 2 * distances(steps, rough, feeds_back, _reach(centre))
    relative += [_PILOT_SLOPE_ERROR * each.is_pilot for each in rounds]
    of_one_sample = np.outer(found.deviations[:size], found.deviations[size:]) ** 2 + rough**2
    variances = of_one_sample / counts[:, None, None] + (relative[:, None, None] * rough) ** 2
    weights = 1 / np.where(feeds_back, variances, 1)
    slope = np.average(slopes, 0, weights)
    return slope, feeds_back * (1 / weights.sum(axis=0) + (_SLOPE_ERROR * slope) ** 2)


def _method_error(target: Target, centre: Array, each: Round) -> Array:
    """The size of a round's bias on each value."""
    error, deficits = np.zeros(len(centre)), np.abs(1 - centre)
    if links := target.places.get("landau"):
        error[links] = each.link_tolerance * deficits[links] / deficits[links].max()
    if each.step:
        from tadcli.simulation.langevin import relative_bias

        weights = target.weights(np.array(each.factors))
        error += relative_bias(each.step, weights, 1.0, target.action.colours) * deficits
    return error


def _shared(errors: Array, labels: Sequence[object]) -> Array:
    """The covariance of biases that are the same for rounds with the same label."""
    alike = np.where([[a == b for b in labels] for a in labels], 1, SIZE_CORRELATION)
    return np.einsum("ij,ia,jb->iajb", alike, errors, errors)


def _around(
    target: Target, rounds: Sequence[Round], found: Scatter, centre: Array
) -> Neighbourhood:
    size, reach = len(centre), _reach(centre)
    slope, slope_variance = _slope(rounds, found, centre)
    slope_variance += target.in_quarks(centre) * _QUARK_SLOPE**2
    if (links := target.places.get("landau")) and not target.is_isotropic:
        feeds_back = found.deviations[size:] > 0
        slope_variance[links] += feeds_back * target.coupling.chi_is_bare * _GAUGE_SLOPE**2
    by_size = {tuple(each.size): each for each in rounds}
    effects = {key: volume_effect(target, centre, each) for key, each in by_size.items()}
    shifts, errors = map(np.array, zip(*(effects[tuple(r.size)] for r in rounds), strict=True))
    of_volume = _shared(errors, [each.size for each in rounds])
    of_method = _shared(
        np.array([_method_error(target, centre, each) for each in rounds]),
        [(each.step, each.link_tolerance) for each in rounds],
    )
    curvature = reach * found.deviations[:size] / found.deviations[:size].max()
    return Neighbourhood(slope, slope_variance, reach, curvature, shifts, of_volume, (of_method,))


def _fitted(target: Target, rounds: Sequence[Round], found: Scatter) -> TunedFactors:
    trials = [
        Trial(np.array(each.factors), target.mean(samples), found.of_mean(index, each.volume))
        for index, (each, samples) in enumerate(zip(rounds, found.samples, strict=True))
    ]
    last = trials[-1].given
    reach = np.where(target.has_effect(last), _LARGEST_EXTRAPOLATION * last, np.inf)
    point = fixed_point(trials, partial(_around, target, rounds, found), reach)
    parts = dict(zip(PARTS, point.covariances, strict=True))
    return TunedFactors(point.values, parts, point.slope, point.slope_error, found, point.misfit)


def solve(target: Target, rounds: Sequence[Round]) -> TunedFactors:
    """The self-consistent factors at infinite volume, from finished rounds.

    They are an extrapolation until `plan` has found them confirmed. Too near a fold they are only
    what the last round's factors return, and `restoring` says so.
    """
    found = scatter(rounds, starts_warm=bool(target.theory.quarks))
    tuned = _fitted(target, rounds, found)
    if not target.theory.quarks or tuned.misfit <= 1:
        return tuned
    # Chains with quarks are short, and may have a slow mode that only shows from round to round.
    wider = found._replace(covariance=tuned.misfit * found.covariance)
    return _fitted(target, rounds, wider)._replace(misfit=tuned.misfit)
