"""A smooth function from noisy values, with an error that grows away from them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tadcli.statistics.smooth_curve import matern

_Array = NDArray[np.float64]
#: The prior covariance between each of one list of points and each of another.
Kernel = Callable[[_Array, _Array], _Array]


def smooth_kernel(first: _Array, second: _Array, lengths: tuple[float, ...]) -> _Array:
    """Matérn's correlation, which unlike a Gaussian does not pretend to extrapolate."""
    return matern(np.linalg.norm((first[:, None] - second) / lengths, axis=-1))


class GaussianProcess:
    """The function's prior mean is zero. `points` is shaped (value, variable), and may be empty."""

    def __init__(self, kernel: Kernel, points: _Array, values: _Array, errors: _Array) -> None:
        self._kernel, self._points = kernel, points
        self._inverse = np.linalg.inv(kernel(points, points) + np.diag(errors**2))
        self._weights = self._inverse @ values
        chi2 = float(values @ self._weights) / max(len(values), 1)
        # Values that scatter more than the prior and their errors allow widen every error.
        self._widening = max(chi2, 1.0)

    def __call__(self, point: _Array) -> tuple[float, float]:
        """The value and its standard deviation."""
        (shared,), own = (
            self._kernel(point[None], self._points),
            self._kernel(point[None], point[None]),
        )
        variance = max(own.item() - shared @ self._inverse @ shared, 0) * self._widening
        return float(shared @ self._weights), float(variance) ** 0.5

    def pulls_of_each_left_out(self) -> _Array:
        """How far each value lies from what all the others predict for it, in deviations."""
        return self._weights / np.sqrt(np.diag(self._inverse) * self._widening)
