"""Means of a Markov chain, sharpened by observables whose true means are known."""

from typing import NamedTuple

import gvar
import numpy as np
from numpy.typing import NDArray

from tadcli.analysis.autocorrelation import estimate

_FOLDS = 10
_MOST_BINS = 2000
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
    bins: NDArray[np.float64], controls: NDArray[np.float64], improve: NDArray[np.bool_]
) -> Controlled:
    """The means of the columns of `bins`. Those marked `improve` are regressed on `controls`.

    The controls' true means must be zero. Each tenth of the chain takes its slopes from the other
    nine, since slopes fitted to the same data would hide some of its noise.
    """
    residuals, slopes = bins.copy(), []
    for fold in np.array_split(np.arange(len(bins)), _FOLDS):
        slopes.append(
            improve[:, None] * _slopes(*(np.delete(x, fold, 0) for x in (bins, controls)))
        )
        residuals[fold] -= controls[fold] @ slopes[-1].T
    # The noise of the slopes ties the tenths together, which no single residual shows.
    rank = np.linalg.matrix_rank(controls / controls.std(axis=0), rtol=_RANK_TOLERANCE)
    widening = np.where(improve, np.sqrt(1 + rank / len(bins)), 1.0)
    centre = residuals.mean(axis=0)
    means = correlated_means(centre + widening * (residuals - centre))
    return Controlled(means, np.mean(slopes, axis=0))
