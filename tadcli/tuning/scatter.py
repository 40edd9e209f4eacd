"""The statistics of the rounds, pooled.

A lattice averages over itself, so a variance times the volume is about the same in every round.
Pooling it gives a sound error even to a round of a few measurements.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tadcli.series.boosted import Array
from tadcli.statistics.gamma_method import correlation_of_means, error_of_mean
from tadcli.tuning.target import Round

# In units of τ_int: how long after a cold start, or a change of the factors, a sample counts.
_AFTER_START, _AFTER_CHANGE = 10, 3
# With quarks a chain starts from a field that has its plaquette already.
_AFTER_WARM_START = 5
# A chain that still drifts has a τ_int in proportion to its length, so it never gets this old, in
# units of its waiting time.
_SETTLED_AGE = 2
_LEAST_EIGENVALUE = 0.01
_MOST_DISCARDED = 0.75
# Once the latest rounds hold this many samples, earlier lattices are left out of the pool.
_POOL = 60


class Scatter(NamedTuple):
    """`samples` has the thermalised ones of each round, shaped (sample, column)."""

    samples: list[Array]
    #: The covariance of a round's mean factors, times its volume and its number of samples.
    covariance: Array
    #: The standard deviation of each column, times the root of the volume.
    deviations: Array
    #: τ_int of the slowest factor, in measurements.
    tau: float
    #: Whether the chain on the last lattice is old enough for what is left to be thermalised.
    has_settled: bool = True

    def of_mean(self, index: int, volume: int) -> Array:
        """The covariance of one round's mean factors."""
        return self.covariance / (volume * len(self.samples[index]))


def _correlations(columns: Array) -> Array:
    """Estimated pair by pair, and then shrunk until no combination seems to be free of error."""
    unit = np.eye(len(columns))
    apart = 0 * unit
    for i, j in combinations(range(len(columns)), 2):
        apart[i, j] = apart[j, i] = correlation_of_means(columns[i], columns[j])
    allowed = 1 - _LEAST_EIGENVALUE * (len(columns) - 1) ** 2
    return unit + apart * allowed / max(-np.linalg.eigvalsh(apart)[0], allowed)


def _pooled(rounds: Sequence[Round], samples: list[Array]) -> Scatter:
    residuals: list[Array] = []
    for each, values in zip(rounds[::-1], samples[::-1], strict=True):
        if each.size != rounds[-1].size and sum(map(len, residuals)) >= _POOL:
            break
        residuals.insert(0, (values - values.mean(axis=0)) * math.sqrt(each.volume))
    pool, factors = np.concatenate(residuals), len(rounds[-1].factors)
    columns, variances = pool.T[:factors], pool.var(axis=0, ddof=1)
    errors = np.array(list(map(error_of_mean, columns))) * math.sqrt(len(pool))
    # A short series can seem anticorrelated by chance, which these chains never are.
    errors = np.fmax(errors, np.sqrt(variances[:factors]))
    tau = float(np.max(errors**2 / variances[:factors])) / 2
    # Each round's own mean took some of the scatter, and what is left is itself uncertain: this is
    # the variance of Student's t.
    independent = len(pool) / (2 * tau)
    widening = (independent - 1) / max(independent - len(residuals) - 2, 1)
    # A run ends when its error looks small enough, which favours estimates that are too low. So
    # the error is raised by its own uncertainty.
    errors *= 1 + independent**-0.5
    covariance = max(widening, 1) * np.outer(errors, errors) * _correlations(columns)
    return Scatter(samples, covariance, np.sqrt(variances), tau)


def _thermalised(rounds: Sequence[Round], tau_in_updates: float, after_start: int) -> list[Array]:
    kept, age = [], 0
    for before, each in zip([None, *rounds], rounds, strict=False):
        age = age if before and before.size == each.size else 0
        waiting = max(after_start * tau_in_updates - age, _AFTER_CHANGE * tau_in_updates)
        early = max(0.0, (waiting - each.settling) / each.interval)
        kept.append(np.array(each.samples[int(min(early, _MOST_DISCARDED * len(each.samples))) :]))
        age += each.updates
    return kept


def scatter(rounds: Sequence[Round], starts_warm: bool = False) -> Scatter:
    """Of finished rounds. Samples that were taken before the chain had relaxed are left out."""
    of_all = _pooled(rounds, [np.array(each.samples) for each in rounds])
    after_start = _AFTER_WARM_START if starts_warm else _AFTER_START
    tau = of_all.tau * rounds[-1].interval
    age = sum(each.updates for each in rounds if each.size == rounds[-1].size)
    kept = _pooled(rounds, _thermalised(rounds, tau, after_start))
    return kept._replace(has_settled=age >= _SETTLED_AGE * after_start * tau)
