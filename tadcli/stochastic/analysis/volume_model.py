"""Infinite volume for a coefficient of g^2n, from four-twist lattices of one shape and side L.

    c_n(L) = c_n + Σ_p Σ_{j<n} k_pj log^j(L/4) (4/L)^p,      p = power, power + 2, power + 4

A few lattices cannot fix so many terms, so each k has a Gaussian prior. The finite-size effect is
the one-loop effect with the coupling run to the scale 1/L, which gives the priors their form: with
A for that effect, r for its growth per order, and λ = 2b0 for the running, k_j is of the size of
the term in log^j of A (r + λ log)^(n−1).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

REFERENCE_SIDE = 4

# The priors' widths over those sizes: for the leading term without a logarithm, and for the rest.
_LEADING_WIDTH, _WIDTH = 4.0, 2.0
# Each further power of (4/L)² in the exact one- and two-loop terms is at most this much smaller.
_NEXT_POWER = 0.3
# Only the first factor r is known, and it may be small by chance. The others are at least this × λ.
_LATER_GROWTH = 2.0
_WIDENINGS = 1, 2, 4, 8, 16, 32
# The logarithm of the evidence that each widening must gain.
_EVIDENCE_PER_WIDENING = 0.5


def running_rate(colours: int) -> float:
    """λ in g²(1/L) = g² + λ g⁴ log L + …"""
    return 22 * colours / (48 * math.pi**2)


class Limit(NamedTuple):
    """The estimate is weights @ values. `volume_error` is what the priors leave unknown of it."""

    weights: NDArray[np.float64]
    volume_error: float

    def error(self, errors: ArrayLike) -> float:
        """With the statistical errors of the values."""
        return math.hypot(self.volume_error, *self.weights * np.asarray(errors))


@dataclass(frozen=True)
class VolumeModel:
    """The priors of one coefficient: A at L = 4, r, λ, the leading power of 1/L, and n."""

    amplitude: float
    growth: float
    running: float
    power: int
    order: int

    def limit(self, sides: Sequence[int], errors: ArrayLike, at: float = math.inf) -> Limit:
        """The best linear estimate of the coefficient at the side `at`, from values at `sides`."""
        terms, inverse = self._terms(sides), np.linalg.inv(self._covariance(sides, errors))
        there = self._terms([at])[0] if math.isfinite(at) else np.zeros(terms.shape[1])
        following = inverse @ terms @ there
        weights = following + (1 - following.sum()) * inverse.sum(axis=0) / inverse.sum()
        return Limit(weights, float(np.linalg.norm(weights @ terms - there)))

    def chi2(self, sides: Sequence[int], values: ArrayLike, errors: ArrayLike) -> float:
        """With the priors' share, for len(sides) − 1 degrees of freedom."""
        residuals = np.asarray(values) - self.limit(sides, errors).weights @ np.asarray(values)
        return float(residuals @ np.linalg.solve(self._covariance(sides, errors), residuals))

    def widened_for(
        self, sides: Sequence[int], values: ArrayLike, errors: ArrayLike
    ) -> "VolumeModel":
        """This model, or one with wider priors if the values clearly call for it."""

        def cost(widening: int) -> float:
            model = replace(self, amplitude=widening * self.amplitude)
            covariance = model._covariance(sides, errors)
            volume = np.linalg.slogdet(covariance)[1] + math.log(np.linalg.inv(covariance).sum())
            penalty = _EVIDENCE_PER_WIDENING * math.log2(widening)
            return (model.chi2(sides, values, errors) + volume) / 2 + penalty

        return replace(self, amplitude=min(_WIDENINGS, key=cost) * self.amplitude)

    def _covariance(self, sides: Sequence[int], errors: ArrayLike) -> NDArray[np.float64]:
        terms = self._terms(sides)
        return np.diag(np.square(errors)) + terms @ terms.T

    def _terms(self, sides: Sequence[float]) -> NDArray[np.float64]:
        """Each term of the expansion (columns) at each side, times the width of its prior."""
        x, n = REFERENCE_SIDE / np.array(sides, float), self.order - 1
        growths = [self.growth, *[max(self.growth, _LATER_GROWTH * self.running)] * n]
        columns = [
            (_WIDTH if further or j else _LEADING_WIDTH)
            * math.comb(n, j)
            * math.prod(growths[: n - j])
            * (-self.running * np.log(x)) ** j
            * (_NEXT_POWER * x**2) ** further
            for further in range(3)
            for j in range(n + 1)
        ]
        return self.amplitude * np.transpose(columns) * x[:, None] ** self.power
