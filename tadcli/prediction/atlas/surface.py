"""Tadpole factors between the points at which an action was tuned, joined onto its series.

The scheme measures a spatial and a temporal quantity: two links, or two plaquettes. What two loops
leave out of their logarithms is a function of g0² and χ. It starts at order g0⁶, and in g0² it is
smooth even through the crossover. So it is written as g0⁶ times a Gaussian process, whose size and
correlation lengths are those that make the points likeliest. Its posterior gives the error.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tadcli.series.boosted import Array, BoostedSeries
from tadcli.statistics.smooth_curve import log_likelihood, matern
from tadcli.theory.actions import Action
from tadcli.theory.symmetry import is_isotropic
from tadcli.theory.tadpole import PLAQUETTE_POWERS

# Of the points' errors from finite volume, which one model estimates for all of them.
_VOLUME_CORRELATION = 0.5
_LARGEST_CORRELATION = 0.999
# Points that end before a crossover do not show how sharply the remainder can bend. So past the
# edge its error grows by this too, per share of g0² and per unit of log χ. These values cover the
# outer points of the atlas when they are predicted from the inner ones.
_DRIFT_WITH_COUPLING, _DRIFT_WITH_CHI = 0.06, 0.08


class Prior(NamedTuple):
    """Of the Gaussian process. Its lengths are in g0² as a share of the largest, and in χ^−power.

    The remainder changes fastest near χ = 1, and levels off as the time step goes to zero.
    """

    size: float
    coupling_length: float
    chi_length: float
    power: float

    def correlation(self, first: Array, second: Array) -> Array:
        """Between rows of (share, χ): twice differentiable in g0² (Matérn), and smooth in χ."""
        apart = (first[:, :1] - second[:, 0]) / self.coupling_length
        across = (first[:, 1:] ** -self.power - second[:, 1] ** -self.power) / self.chi_length
        return matern(apart) * np.exp(-(across**2) / 2)


_PRIORS = [
    Prior(*it) for it in product((0.05, 0.1, 0.2), (0.35, 0.5, 0.8), (0.35, 0.6, 1.0), (1, 2))
]
# The spatial and the temporal remainder are somewhat alike.
_BETWEEN_DIRECTIONS = np.array([[1, 0.3], [0.3, 1]])


def _edge(chis: Array, beta0: Array) -> Array:
    """The lowest β0 at each χ, beside −1/χ, in which it is nearly straight."""
    return np.array([(-1 / chi, beta0[chis == chi].min()) for chi in np.unique(chis)])


class Atlas:
    """Of one action and scheme. `series_at` gives the two-loop series at a rescaled χ.

    A point has `beta0`, the rescaled `chi`, `u_s`, `u_t`, their own errors `_err` and
    `correlation`, and the errors `_volume` that it shares with the others. It is `coarse` if it
    lies beyond the spacing that the atlas reaches at every χ.
    """

    def __init__(
        self,
        action: Action,
        points: Sequence[Mapping[str, Any]],
        series_at: Callable[[float], BoostedSeries],
    ) -> None:
        def columns(*names: str) -> Array:
            return np.array([[point[name] for name in names] for point in points], float)

        self.action, self.series_at = action, lru_cache(series_at)
        self._is_hypercubic = is_isotropic(replace(action, chi=1.0))
        #: log (u_s, u_t) is this matrix times the logarithms of what is measured.
        self._powers = np.array(PLAQUETTE_POWERS if action.tadpole == "plaquette" else np.eye(2))
        self._to_measured = np.linalg.inv(self._powers)
        beta0, self.chis, correlations = columns("beta0", "chi", "correlation").T
        self.g0_squared, u = 2 * action.colours / beta0, columns("u_s", "u_t")
        is_fine = np.array([not point.get("coarse") for point in points])
        self._unit, coarse = _edge(self.chis[is_fine], beta0[is_fine]), self.chis[~is_fine]
        # Between two χ that have coarse points, the edge does not turn back for one that has none.
        outer = (
            ~is_fine
            | (self.chis < coarse.min(initial=np.inf))
            | (self.chis > coarse.max(initial=0))
        )
        self._edge = _edge(self.chis[outer], beta0[outer])
        self._places, self._sizes = self._coordinates(self.g0_squared, self.chis)
        series = list(map(self._log_series, self.g0_squared, self.chis))
        remainders = ((np.log(u) - series) @ self._to_measured.T).ravel()
        errors, volume = (columns(f"u_s_{end}", f"u_t_{end}") / u for end in ("err", "volume"))
        noise = self._noise(errors, correlations, volume)

        def likelihood(prior: Prior) -> float:
            covariance = self._with_points(self._places, self._sizes, prior) + noise
            return log_likelihood(remainders, covariance)

        self.prior = max(_PRIORS, key=likelihood)
        self._inverse = np.linalg.inv(
            self._with_points(self._places, self._sizes, self.prior) + noise
        )
        self._weights = self._inverse @ remainders

    def factors(self, g0_squared: float, chi: float) -> Array:
        """The measured (u_s, u_t) of the self-consistent action, with g0² = g²/(u_s³u_t)."""
        with_points = self._with_points(*self._coordinates([g0_squared], [chi]), self.prior)
        logarithms = self._log_series(g0_squared, chi) + self._powers @ with_points @ self._weights
        return np.exp(self._symmetrised(chi) @ logarithms)

    def covariance(self, g0_squared: float, chi: float) -> Array:
        """Of `factors`."""
        place, size = self._coordinates([g0_squared], [chi])
        with_points = self._with_points(place, size, self.prior)
        drift = np.hypot(
            _DRIFT_WITH_COUPLING * max(g0_squared / self.strongest(chi) - 1, 0),
            _DRIFT_WITH_CHI * np.log(self.beyond_chis(chi)),
        )
        left = (self.prior.size**2 + drift**2) * np.outer(size, size) * _BETWEEN_DIRECTIONS
        left -= with_points @ self._inverse @ with_points.T
        of_series = np.diag(self.series_at(chi).error(g0_squared) ** 2)
        response = self.factors(g0_squared, chi)[:, None] * self._symmetrised(chi)
        return response @ (self._powers @ left @ self._powers.T + of_series) @ response.T

    def pulls(self) -> Array:
        """For each point and measured quantity, its miss of what the rest predict, in errors."""
        return np.reshape(self._weights / np.sqrt(np.diag(self._inverse)), (-1, 2))

    def strongest(self, chi: Any) -> Any:
        """The largest g0² that the points reach at a χ, or at each of an array."""
        return 2 * self.action.colours / np.interp(-1 / chi, *self._edge.T)

    def beyond_chis(self, chi: float) -> float:
        """The factor by which a χ lies outside those of the points, which is 1 among them."""
        return float(max(1, chi / self.chis.max(), self.chis.min() / chi))

    def is_isotropic_at(self, chi: float) -> bool:
        return chi == 1 and self._is_hypercubic

    def _symmetrised(self, chi: float) -> Array:
        """The matrix that makes the two factors of an isotropic action one."""
        return np.full((2, 2), 0.5) if self.is_isotropic_at(chi) else np.eye(2)

    def _log_series(self, g0_squared: float, chi: float) -> Array:
        b1, b2 = self.series_at(chi).b
        return b1 * g0_squared + (b2 - b1**2 / 2) * g0_squared**2

    def _coordinates(self, g0_squared: Any, chis: Any) -> tuple[Array, Array]:
        """Where points lie for the process, and the natural size of their remainders.

        Without its coarse points the atlas ends at about the same lattice spacing for every χ, so
        as a share of that g0² the crossover is at about the same place.
        """
        beta0 = np.interp(-1 / np.asarray(chis), *self._unit.T)
        shares = g0_squared / (2 * self.action.colours / beta0)
        one_loop = np.abs([self._to_measured @ self.series_at(chi).b[0] for chi in chis])
        sizes = one_loop * (g0_squared * shares**2)[:, None]
        return np.column_stack([shares, chis]), sizes

    def _with_points(self, places: Array, sizes: Array, prior: Prior) -> Array:
        """The prior covariance of the remainders at `places` with those at the points."""
        correlation = prior.size**2 * prior.correlation(places, self._places)
        return np.kron(correlation, _BETWEEN_DIRECTIONS) * np.outer(sizes, self._sizes)

    def _noise(self, errors: Array, correlations: Array, volume: Array) -> Array:
        """The covariance of the points' remainders, from the relative errors of their factors."""
        limited = np.clip(correlations, -_LARGEST_CORRELATION, _LARGEST_CORRELATION)
        same, pairs = np.eye(len(errors)), np.where(np.eye(2), 1, limited[:, None, None])
        noise = np.einsum("ij,ia,iab,ib->iajb", same, errors, pairs, errors)
        noise += np.einsum("ij,ia,jb->iajb", np.where(same, 1, _VOLUME_CORRELATION), volume, volume)
        to_measured = np.kron(same, self._to_measured)
        return to_measured @ noise.reshape(2 * len(errors), -1) @ to_measured.T
