"""The inputs that meet every condition, from all runs at once.

`statistics.fixed_point` solves for the inputs and the readings as one array. A run returns its
readings, and `Conditions.improved` returns the inputs. That part is known exactly, so what it has
beyond a straight line is taken off as a bias.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from tadcli.series.boosted import Array
from tadcli.statistics.fixed_point import Neighbourhood, Trial, fixed_point
from tadcli.theory.coupling import jacobian
from tadcli.tuning.spacing.conditions import Conditions, KnownLinks
from tadcli.tuning.spacing.readings import Reading
from tadcli.tuning.spacing.runs import Run

# A slope changes by about itself over this much of log a, of log χ, and of a factor.
_REACH = 0.7, 0.7, 0.3
# Over that distance each reading leaves its straight line by this much.
_CURVATURE = 0.15, 0.05, 0.05, 0.05, 0.2, 0.2
_LARGEST_STEP = 0.35, 0.3, 0.1
# The error of log w0 and log ξ_R from a run in a box that has since been found unsuitable.
_OTHER_BOX = 0.05
_SOLVED = 1e-4
# Runs within this of each other in log w0 scatter alike.
_ALIKE = 0.15
# The variance of what is exact, and the share of the others that is taken to be uncorrelated.
_EXACT, _UNCORRELATED = 1e-12, 0.05


class Round(NamedTuple):
    inputs: Array
    run: Run
    reading: Reading
    is_pilot: bool


class Solution(NamedTuple):
    """`covariance` is of the `inputs`, and `slopes` are those of the `readings` by them."""

    inputs: Array
    covariance: Array
    readings: Array
    #: Of a simulation at exactly these inputs.
    reading_errors: Array
    slopes: Array
    #: Of the factors as the solution for a given β0 and χ0, and its part that no statistics lessen.
    factor_errors: Array
    least_factor_errors: Array
    #: χ² of the rounds about one straight line, for each degree of freedom.
    misfit: float
    #: False if the solution is more than a step away, or the readings have stopped responding.
    is_solved: bool


def per_field_covariance(rounds: Sequence[Round]) -> Array:
    """Of the readings of a single field on the last lattice. Long rounds know it best."""
    last = rounds[-1]
    alike = [
        each.reading
        for each in rounds
        if each.run.size == last.run.size
        and abs(each.reading.values[0] - last.reading.values[0]) < _ALIKE
    ]
    weights = [each.fields for each in alike]
    pooled = np.average([each.covariance * each.fields for each in alike], 0, weights)
    return (1 - _UNCORRELATED) * pooled + _UNCORRELATED * np.diag(np.diag(pooled))


def _by_kind(of_each_kind: Sequence[float], rate: float, count: int) -> Array:
    """For each input, from the values for log a, log χ and a factor."""
    return np.array([of_each_kind[0] / rate, of_each_kind[1], *[of_each_kind[2]] * (count - 2)])


def solve(conditions: Conditions, rounds: Sequence[Round], known: KnownLinks) -> Solution:
    count, last, rate = conditions.count, rounds[-1], conditions.rate(rounds[-1].inputs)
    size, per_field = count + len(last.reading.values), per_field_covariance(rounds)

    def improved(values: Array) -> Array:
        return conditions.improved(values[:count], values[count:], known, rate)

    trials = []
    for inputs, run, reading, _ in rounds:
        covariance = _EXACT * np.eye(size)
        volumes = np.prod(last.run.size) / np.prod(run.size)
        covariance[count:, count:] += per_field * volumes / reading.fields
        covariance[[count, count + 1], [count, count + 1]] += (
            run.size != last.run.size
        ) * _OTHER_BOX**2
        given = np.concatenate([inputs, reading.values])
        trials.append(Trial(given, np.concatenate([improved(given), reading.values]), covariance))

    def around(centre: Array) -> Neighbourhood:
        slope, errors = np.zeros((2, size, size))
        slope[:count] = jacobian(improved, centre)
        expected = conditions.expected_slopes(centre[:count], size - count)
        slope[count:, :count], errors[count:, :count] = expected
        bias, common = np.zeros((len(trials), size)), np.zeros(size)
        for index, (given, returned, _) in enumerate(trials):
            bias[index, :count] = (
                returned[:count] - improved(centre) - slope[:count] @ (given - centre)
            )
        common[2:count] = conditions.factor_errors(centre[:count], known, last.run.size[0])
        shared = np.einsum("ij,ab->iajb", np.ones((len(trials),) * 2), np.diag(common**2))
        reach = np.r_[_by_kind(_REACH, rate, count), np.full(size - count, np.inf)]
        curvature = np.r_[np.zeros(count), _CURVATURE[: size - count]]
        return Neighbourhood(slope, errors**2, reach, curvature, bias, shared)

    largest = np.r_[_by_kind(_LARGEST_STEP, rate, count), np.ones(size - count)]
    point = fixed_point(trials, around, largest)
    values = np.clip(point.values, trials[-1].given - largest, trials[-1].given + largest)
    total, restoring = np.sum(point.covariances, axis=0), np.eye(size) - point.slope
    noise, systematic = (restoring @ it @ restoring.T for it in (total, point.covariances[1]))
    at_bare = partial(_errors_at_bare_coupling, conditions, values, restoring)
    return Solution(
        values[:count],
        total[:count, :count],
        values[count:],
        np.sqrt(np.diag(noise))[count:],
        point.slope[count:, :count],
        at_bare(noise),
        at_bare(systematic),
        point.misfit * size / (size - count),
        bool(np.abs(improved(values) - values[:count]).max() < _SOLVED),
    )


def _errors_at_bare_coupling(
    conditions: Conditions, values: Array, restoring: Array, noise: Array
) -> Array:
    """Of the factors, if the first two conditions were to hold β0 and χ0 fixed instead."""

    def bare(values: Array) -> Array:
        at = conditions.theory(values).parameters(conditions.u(values))
        return np.array(
            [np.log(at.beta0), values[1] if conditions.aim.is_isotropic else np.log(at.chi0)]
        )

    response = np.linalg.inv(np.vstack([jacobian(bare, values), restoring[2:]]))[:, 2:]
    variances = np.diag(response @ noise[2:, 2:] @ response.T)
    return np.sqrt(np.abs(variances[2 : conditions.count]))
