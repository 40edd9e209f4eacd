"""The error of a chain's mean by Wolff's Γ method (hep-lat/0306017), as pyerrors gives it.

`tune` needs nothing else of pyerrors, whose import would take half of a short run's time.
"""

import math

import numpy as np
from numpy.typing import NDArray

# Wolff's S: how much slower than τ_int the slowest mode is taken to be.
_SLOWEST_OVER_TAU = 2.0


def error_of_mean(series: NDArray[np.float64]) -> float:
    """Of four or more values."""
    count, deviations = len(series), series - series.mean()
    lags = np.arange(count // 2)
    sums = np.fft.irfft(np.abs(np.fft.rfft(deviations, 2 * count)) ** 2)[lags]
    autocovariance = sums / (count - lags)
    if not autocovariance[0] > 0:
        return 0.0
    windows, taus = lags[1:], 0.5 + np.cumsum(autocovariance[1:]) / autocovariance[0]
    taus = np.maximum(taus, 0.5 + 1e-15)
    slowest = _SLOWEST_OVER_TAU / np.log((taus + 0.5) / (taus - 0.5))
    # The window ends where a longer one would add more noise than it removes bias.
    is_enough = np.exp(-windows / slowest) < slowest / np.sqrt(windows * count)
    chosen = np.argmax(is_enough) if is_enough.any() else -1
    unbiased = taus[chosen] * (1 + (2 * windows[chosen] + 1) / count)
    return math.sqrt(2 * unbiased * autocovariance[0] / count)


def correlation_of_means(first: NDArray[np.float64], second: NDArray[np.float64]) -> float:
    """From the errors of their sum and their difference, so that it lies between −1 and 1."""
    first, second = (each / (error_of_mean(each) or 1) for each in (first, second))
    together, apart = (error_of_mean(first + sign * second) ** 2 for sign in (1, -1))
    return (together - apart) / ((together + apart) or 1)
