"""Any function of a chain's means, such as a root or a fit, with errors that include correlation.

The jackknife says what each measurement contributes to the function. The Γ method then treats these
contributions as it treats the measurements themselves.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tadcli.statistics.autocorrelation import Estimate, estimate

# Beyond this, neighbouring measurements are left out together, which bounds the work.
_MOST_BLOCKS = 500


def resampled(function: Callable[[NDArray], ArrayLike], samples: ArrayLike) -> list[Estimate]:
    """Each value of function(mean of the samples), whose first index is the measurement.

    A value has no error if the function gives NaN for it with any one block left out.
    """
    samples = np.asarray(samples, float)
    count, mean = len(samples), samples.mean(axis=0)
    values = np.asarray(function(mean), float)
    if count < 2:
        return [Estimate(value) for value in values.tolist()]
    blocks = np.array_split(samples, min(count, _MOST_BLOCKS))
    shifts = []
    for block in blocks:
        rest = count - len(block)
        without = function(mean - (block - mean).sum(axis=0) / rest)
        shifts.append((values - without) * rest * len(blocks) / count)
    found, length = [], count / len(blocks)
    for value, shift in zip(values.tolist(), np.transpose(shifts), strict=True):
        if not np.isfinite(shift).all():
            found.append(Estimate(value))
            continue
        each = estimate(value + shift - shift.mean())
        found.append(
            each._replace(value=value, tau=each.tau * length, tau_error=each.tau_error * length)
        )
    return found


def covariance(found: Sequence[Estimate]) -> NDArray[np.float64]:
    """Of values that were `resampled` together. It is NaN if one of them has no error.

    The correlations are those within one measurement, which keeps the matrix positive.
    """
    if any(each.observable is None for each in found):
        return np.full((len(found),) * 2, np.nan)
    shifts = np.array([each.observable.deltas["chain"] for each in found])
    lengths = np.linalg.norm(shifts, axis=1, keepdims=True)
    scaled = [[each.error] for each in found] * shifts / np.where(lengths > 0, lengths, 1)
    return scaled @ scaled.T
