"""A smooth curve through a few measurements, with an error that grows away from them.

It is a parabola plus a Gaussian process, whose size and correlation length are those that make the
measurements likeliest. It needs no scipy, which takes longer to import than `predict` may.
"""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array = NDArray[np.float64]

# Of the process, as shares of the range of the values and of the places.
_SIZES, _LENGTHS = (0.003, 0.01, 0.03, 0.1, 0.3), (0.4, 0.8)
# The priors of the parabola's three terms, in the range of the values.
_PARABOLA = np.array([10.0, 10.0, 1.0])
#: With fewer points nothing would test the parabola.
FEWEST_POINTS = 4


def matern(distance: _Array) -> _Array:
    """The correlation of a twice differentiable process, at distances in units of its length."""
    apart = np.sqrt(5) * np.abs(distance)
    return (1 + apart + apart**2 / 3) * np.exp(-apart)


def log_likelihood(values: _Array, covariance: _Array) -> float:
    """Of Gaussian values with a mean of zero, up to a constant."""
    root = np.linalg.cholesky(covariance)
    return float(-np.log(np.diag(root)).sum() - np.sum(np.linalg.solve(root, values) ** 2) / 2)


class SmoothCurve:
    """Through `values` at `places`. Any two of their `errors` have the given `correlation`."""

    def __init__(
        self, places: ArrayLike, values: ArrayLike, errors: ArrayLike, correlation: float = 0.0
    ) -> None:
        x, y, sigma = (np.asarray(each, float) for each in (places, values, errors))
        self._centre, self._range = (x.mean(), y.mean()), (np.ptp(x), np.ptp(y) + sigma.max())
        self._x, y = (x - x.mean()) / self._range[0], (y - y.mean()) / self._range[1]
        noise = np.outer(sigma, sigma) * np.where(np.eye(len(x)), 1, correlation)
        totals = {
            prior: self._covariance(self._x, self._x, prior) + noise / self._range[1] ** 2
            for prior in product(_SIZES, _LENGTHS)
        }
        self._prior = max(totals, key=lambda prior: log_likelihood(y, totals[prior]))
        self._root = np.linalg.cholesky(totals[self._prior])
        self._whitened = np.linalg.solve(self._root, y)

    def __call__(self, place: float) -> tuple[float, float]:
        """The value and its standard deviation."""
        at = np.array([(place - self._centre[0]) / self._range[0]])
        shares = np.linalg.solve(self._root, self._covariance(self._x, at, self._prior)[:, 0])
        variance = self._covariance(at, at, self._prior)[0, 0] - shares @ shares
        value = self._centre[1] + self._range[1] * shares @ self._whitened
        return float(value), float(self._range[1] * np.sqrt(variance))

    @staticmethod
    def _covariance(first: _Array, second: _Array, prior: tuple[float, float]) -> _Array:
        size, length = prior
        parabola = np.power.outer(np.outer(first, second), np.arange(3)) @ _PARABOLA**2
        return parabola + size**2 * matern(np.subtract.outer(first, second) / length)
