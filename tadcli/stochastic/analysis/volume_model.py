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

from tadcli.statistics.linear_fit import LeastSquares

REFERENCE_SIDE = 4

# A prior is this many times wider than the size that is expected of its term: 4 for the leading
# power of 1/L without a logarithm, and 2 for the others.
_LEADING_WIDTH, _WIDTH = 4.0, 2.0
# At L = 4, each power of 1/L² in the exact one- and two-loop terms is at most 0.3 of the last.
_NEXT_POWER = 0.3
# r is measured from one loop to two, and may be small by chance. So each later order is taken to
# grow by at least 2λ.
_LATER_GROWTH = 2.0
# If the values call for it, all priors are widened by one of these factors. Each doubling must
# raise the logarithm of the evidence by 0.5.
_WIDENINGS, _EVIDENCE_PER_WIDENING = (1, 2, 4, 8, 16, 32), 0.5
# A value that is exact enters the fit with this error, as a share of A.
_LEAST_ERROR = 1e-10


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
        fit = self._fit(sides, errors)
        there = self._terms([at])[0] if math.isfinite(at) else np.zeros(len(fit.estimator) - 1)
        from_values, from_priors = np.split(np.r_[1, there] @ fit.estimator, [len(sides)])
        return Limit(from_values, float(np.linalg.norm(from_priors)))

    def chi2(self, sides: Sequence[int], values: ArrayLike, errors: ArrayLike) -> float:
        """With the priors' share, for len(sides) − 1 degrees of freedom."""
        return self._fit(sides, errors).chi2(np.asarray(values))

    def widened_for(
        self, sides: Sequence[int], values: ArrayLike, errors: ArrayLike
    ) -> "VolumeModel":
        """This model, or one with wider priors if the values clearly call for it."""

        def cost(widening: int) -> float:
            fit = replace(self, amplitude=widening * self.amplitude)._fit(sides, errors)
            penalty = _EVIDENCE_PER_WIDENING * math.log2(widening)
            return penalty - fit.log_evidence(np.asarray(values))

        return replace(self, amplitude=min(_WIDENINGS, key=cost) * self.amplitude)

    def _fit(self, sides: Sequence[int], errors: ArrayLike) -> LeastSquares:
        """Of c_n, which has no prior, and of each k in units of its prior's width."""
        terms = self._terms(sides)
        variances = np.maximum(errors, _LEAST_ERROR * self.amplitude) ** 2
        widths = np.r_[np.inf, np.ones(terms.shape[1])]
        return LeastSquares(np.c_[np.ones(len(sides)), terms], np.diag(variances), widths)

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
