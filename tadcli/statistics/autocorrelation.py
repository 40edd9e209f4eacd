"""Means of Markov chains, with errors by the Γ method (pyerrors)."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.statistics.gamma_method import correlation_of_means

History = Sequence[float | None] | NDArray

_FEWEST_SAMPLES = 5
#: A chain shorter than this many τ_int cannot estimate its own error.
SHORTEST_IN_TAU = 40
_DRIFT_DEVIATIONS = 4.0


class Estimate(NamedTuple):
    """τ_int is in measurements, and is ½ without correlation. NaN marks what cannot be known."""

    value: float
    error: float = math.nan
    tau: float = math.nan
    tau_error: float = math.nan
    observable: Any = None


def _analysed(observable: Any) -> Estimate:
    observable.gamma_method()
    tau, tau_error = observable.e_tauint["chain"], observable.e_dtauint["chain"]
    return Estimate(float(observable.value), float(observable.dvalue), tau, tau_error, observable)


def estimate(series: History) -> Estimate:
    """The mean of a series. Entries that are None or NaN are gaps."""
    values = np.asarray(series, float)
    if values.ndim != 1:
        raise InputError(f"A series has one dimension, and this has the shape {values.shape}.")
    (present,) = np.nonzero(np.isfinite(values))
    if len(present) < _FEWEST_SAMPLES:
        return Estimate(float(values[present].mean()) if len(present) else math.nan)
    # Imported late: with the plotting and fitting that it brings, it takes over a second.
    import pyerrors

    # The gaps are closed up, as pyerrors allows only some patterns of them.
    return _analysed(pyerrors.Obs([values[present]], ["chain"]))


def derived(function: Callable[..., Sequence[Any]], *inputs: Estimate) -> list[Estimate]:
    """Functions of means, which must use only arithmetic operators."""
    if any(each.observable is None for each in inputs):
        return [Estimate(value) for value in function(*(each.value for each in inputs))]
    return [_analysed(result) for result in function(*(each.observable for each in inputs))]


def correlation(a: Estimate, b: Estimate) -> float:
    """The correlation of two means, which includes that between different measurements."""
    if not (a.error > 0 and b.error > 0):
        return math.nan
    first, second = a.observable / a.error, b.observable / b.error
    # Their sum and difference are on one list of measurements, even if a series has gaps.
    together, apart = ((first + sign * second).deltas["chain"] for sign in (1, -1))
    return correlation_of_means(together + apart, together - apart)


def is_too_short(series: History, mean: Estimate) -> bool:
    return not len(series) >= SHORTEST_IN_TAU * mean.tau


def drifts(series: History) -> bool:
    """Whether the start of a series lies further from its second half than chance allows."""
    values = np.asarray(series, float)
    values = values[np.isfinite(values)]
    late = values[len(values) // 2 :]
    settled = estimate(late)
    if not settled.error > 0:
        return False
    # The spread of a few late points is itself uncertain, which widens the tails.
    allowed = _DRIFT_DEVIATIONS * (1 + 20 * settled.tau / len(late))
    for count in {1, max(len(values) // 10, 1), len(values) // 2}:
        early_error = min(settled.error * math.sqrt(len(late) / count), late.std(ddof=1))
        if abs(values[:count].mean() - settled.value) > allowed * math.hypot(
            early_error, settled.error
        ):
            return True
    return False


def _steadiest_start(values: NDArray) -> int:
    """The start, in the first half, that leaves the least naive error (White's MSER rule)."""
    backwards = (values - values[len(values) // 2 :].mean())[::-1]
    counts = np.arange(1, len(values) + 1)
    spread = np.cumsum(backwards**2) - np.cumsum(backwards) ** 2 / counts
    return int(np.argmin((spread / counts**2)[::-1][: len(values) // 2 + 1]))


def settling_time(histories: Sequence[History]) -> int | None:
    """How many early entries to drop so that no series drifts, or None if half is not enough.

    The tail of a drift hides in the noise, so this is twice what can be seen of it.
    """
    series = [np.asarray(history, float) for history in histories]
    half, seen = len(series[0]) // 2, 1
    for values in series:
        (present,) = np.nonzero(np.isfinite(values))
        if drifts(values):
            seen = max(seen, int(present[_steadiest_start(values[present])]))
    while seen < half:
        dropped = min(2 * seen, half)
        if not any(drifts(values[dropped:]) for values in series):
            return dropped
        seen = dropped
    return None
