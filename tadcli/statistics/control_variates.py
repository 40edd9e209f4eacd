"""Means of a Markov chain, sharpened by observables whose true means are known."""

from typing import NamedTuple

import gvar
import numpy as np
from numpy.typing import NDArray

from tadcli.statistics.autocorrelation import estimate

_FOLDS = 10
_FEWEST_BINS_FOR_SLOPES, _MOST_BINS = 200, 2000
# Controls that are this close to a combination of the others add nothing.
_RANK_TOLERANCE = 1e-8


class Controlled(NamedTuple):
    """`means` are correlated gvars, from which `slopes` @ (the controls' means) was subtracted."""

    means: NDArray
    slopes: NDArray[np.float64]


def binned(samples: NDArray[np.float64], length: int) -> NDArray[np.float64]:
    """The means of consecutive groups of about `length` samples, or more in a long chain."""
    count = min(max(len(samples) // max(length, 1), 1), _MOST_BINS)
    return np.array([group.mean(axis=0) for group in np.array_split(samples, count)])


def correlated_means(bins: NDArray[np.float64]) -> NDArray:
    """The mean of each column as a gvar, with its error by the Γ method."""
    errors = np.array([estimate(column).error for column in bins.T])
    return gvar.gvar(bins.mean(axis=0), np.corrcoef(bins.T) * np.outer(errors, errors))


def _slopes(bins: NDArray[np.float64], controls: NDArray[np.float64]) -> NDArray[np.float64]:
    spread = controls.std(axis=0)
    centred = (controls - controls.mean(axis=0)) / spread
    return np.linalg.lstsq(centred, bins - bins.mean(axis=0), rcond=_RANK_TOLERANCE)[0].T / spread


def controlled_means(
    samples: NDArray[np.float64],
    controls: NDArray[np.float64],
    improve: NDArray[np.bool_],
    bin_length: int,
) -> Controlled:
    """The means of the columns of `samples`. Those marked `improve` are regressed on `controls`.

    The controls' true means must be zero, and `bin_length` about the longest autocorrelation time.
    Each tenth of the chain takes its slopes from the other nine, since slopes fitted to the same
    data would hide some of its noise.
    """
    # Long bins give the slopes that suit a mean best, but a short chain has too few of them.
    length = min(bin_length, len(samples) // _FEWEST_BINS_FOR_SLOPES)
    bins, known = binned(samples, length), binned(controls, length)
    residuals, slopes = bins.copy(), []
    for fold in np.array_split(np.arange(len(bins)), _FOLDS):
        others = np.delete(bins, fold, axis=0), np.delete(known, fold, axis=0)
        slopes.append(improve[:, None] * _slopes(*others))
        residuals[fold] -= known[fold] @ slopes[-1].T
    centre = residuals.mean(axis=0)
    scatter = binned(residuals, bin_length * len(bins) // len(samples))
    scatter -= scatter.mean(axis=0)
    # Each tenth's slopes hold the noise of the others, which correlates the tenths' residuals. For
    # k independent controls and n bins, that adds about k/n to the variance of their mean.
    rank = np.linalg.matrix_rank(known / known.std(axis=0), rtol=_RANK_TOLERANCE)
    widening = np.where(improve, np.sqrt(1 + rank / len(scatter)), 1.0)
    return Controlled(correlated_means(centre + widening * scatter), np.mean(slopes, axis=0))
