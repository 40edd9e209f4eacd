"""The series u = 1 + b1 g0² + b2 g0⁴ + … of both tadpole factors, in g0² = g²/(u_s³u_t).

The last axis of every array is the direction: spatial, then temporal.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

DIRECTIONS = ("s", "t")
#: The powers of u_s and u_t in g² = g0² u_s³u_t.
POWERS = np.array([3, 1])


@dataclass(frozen=True)
class BoostedSeries:
    """`b[n - 1]` multiplies g0^2n, and `errors` has the shape of `b`."""

    b: Array
    errors: Array

    @property
    def order(self) -> int:
        return len(self.b)

    @property
    def scale(self) -> float:
        """The natural ratio of one coefficient to the one before it.

        y = scale·g0² is an expansion parameter that means about the same for every action, N and
        χ. The ratio b2/b1 takes over where the tadpole counterterm is strong.
        """
        first, second = np.abs(self.b[:2]).max(axis=1)
        return float(max(first, second / first))

    @property
    def is_isotropic(self) -> bool:
        return bool(np.allclose(self.b[:2, 0], self.b[:2, 1], rtol=0, atol=1e-9))

    def __call__(self, g0_squared: ArrayLike) -> Array:
        return 1 + self._powers(g0_squared) @ self.b

    def error(self, g0_squared: ArrayLike) -> Array:
        """What the errors of the coefficients leave open; truncation is not included."""
        return self._powers(g0_squared) @ self.errors

    def natural_size(self, order: int) -> Array:
        """The unit in which an unknown coefficient is judged: |b1| scale^(order − 1).

        b2 stands in where b1 is small by accident, as it is for the plaquette scheme's u_t.
        """
        first, second = np.abs(self.b[:2])
        return np.maximum(first, second / self.scale) * self.scale ** (order - 1)

    def extended(self, coefficient: Array, error: Array) -> "BoostedSeries":
        return BoostedSeries(np.vstack([self.b, coefficient]), np.vstack([self.errors, error]))

    def averaged(self) -> "BoostedSeries":
        """Of u0 = (u_s³u_t)^(1/4) in both columns, for u_s and u_t that hardly differ."""
        weights = np.outer(POWERS / 4, [1, 1])
        return BoostedSeries(self.b @ weights, self.errors @ weights)

    def _powers(self, g0_squared: ArrayLike) -> Array:
        return np.power.outer(g0_squared, np.arange(1, self.order + 1))


def a3_minus_b3(series: BoostedSeries) -> Array:
    """What re-expanding the first two orders in g² adds to the third."""
    b1, b2 = series.b[:2]
    # 1/(u_s³u_t) = 1 + w1 g0² + w2 g0⁴, so g0² = g² + w1 g⁴ + (w1² + w2) g⁶.
    w1 = -POWERS @ b1
    w2 = w1**2 / 2 - POWERS @ (b2 - b1**2 / 2)
    return 2 * w1 * b2 + (w1**2 + w2) * b1
