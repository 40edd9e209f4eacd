"""Tadpole factors between the points at which an action was tuned, joined onto its series.

What the two-loop series leaves out is a function of g0² and χ. It starts at order g0⁶, and in g0²
it is smooth even through the crossover. So it is written as g0⁶ times a Gaussian process, whose
size and correlation lengths are those that make the points likeliest. Its posterior gives the
error.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from tadcli.analysis.boosted import Array, BoostedSeries
from tadcli.theory.actions import Action
from tadcli.theory.symmetry import is_isotropic

# The hyperparameters that are tried: the size of the remainder, and its correlation lengths in g0²
# as a share of the largest, and in 1/√χ.
_SIZES = (0.03, 0.1, 0.3, 1.0)
_COUPLING_LENGTHS = (0.3, 0.5, 0.8, 1.3)
_CHI_LENGTHS = (0.5, 1.0, 2.0)
# All points share one model of the volume, so their errors from it go mostly the same way.
_VOLUME_CORRELATION = 0.5


def _matern(first: Array, second: Array, lengths: Array) -> Array:
    """The correlation of a twice differentiable process, between rows of coordinates."""
    distance = np.sqrt(5) * np.linalg.norm((first[:, None] - second) / lengths, axis=-1)
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


class Atlas:
    """Of one action and scheme. `series_at` gives the two-loop series at a rescaled χ.

    A point has `beta0`, the rescaled `chi`, `u_s`, `u_t`, their own errors `_err` and
    `correlation`, and the errors `_volume` that it shares with the others.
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
        beta0, self.chis, correlations = columns("beta0", "chi", "correlation").T
        self.g0_squared, self.u = 2 * action.colours / beta0, columns("u_s", "u_t")
        self._places, self._sizes = self._coordinates(self.g0_squared, self.chis)
        series = [self.series_at(chi)(x) for x, chi in zip(self.g0_squared, self.chis, strict=True)]
        remainders = (self.u - series).ravel()

        # Arrays over the data have the axes (point, direction), flattened.
        errors, volume = columns("u_s_err", "u_t_err"), columns("u_s_volume", "u_t_volume")
        pairs = np.where(np.eye(2), 1, np.clip(correlations, -0.999, 0.999)[:, None, None])
        same = np.eye(len(points))
        shared = np.where(same, 1, _VOLUME_CORRELATION)
        noise = np.einsum("ij,ia,iab,ib->iajb", same, errors, pairs, errors)
        noise += np.einsum("ij,ia,jb->iajb", shared, volume, volume)
        self._noise = noise.reshape(len(remainders), -1)

        def log_likelihood(shape: tuple[float, ...]) -> float:
            root = np.linalg.cholesky(self._prior(self._places, self._sizes, shape) + self._noise)
            return -np.log(np.diag(root)).sum() - np.sum(np.linalg.solve(root, remainders) ** 2) / 2

        chi_lengths = _CHI_LENGTHS if np.ptp(self.chis) else _CHI_LENGTHS[:1]
        self.shape = max(product(_SIZES, _COUPLING_LENGTHS, chi_lengths), key=log_likelihood)
        self._inverse = np.linalg.inv(
            self._prior(self._places, self._sizes, self.shape) + self._noise
        )
        self._weights = self._inverse @ remainders

    def factors(self, g0_squared: float, chi: float) -> Array:
        """The measured (u_s, u_t) of the self-consistent action, with g0² = g²/(u_s³u_t)."""
        prior = self._prior(*self._coordinates([g0_squared], [chi]), self.shape)
        return self._tied(self.series_at(chi)(g0_squared) + prior @ self._weights, chi)

    def covariance(self, g0_squared: float, chi: float) -> Array:
        """Of `factors`."""
        place, size = self._coordinates([g0_squared], [chi])
        prior = self._prior(place, size, self.shape)
        left = np.diag((self.shape[0] * size[0]) ** 2) - prior @ self._inverse @ prior.T
        left += np.diag(self.series_at(chi).error(g0_squared) ** 2)
        return self._tied(self._tied(left, chi).T, chi)

    def strongest(self, chi: float) -> float:
        """The largest g0² that the points reach at this χ."""
        chis = np.unique(self.chis)
        largest = [self.g0_squared[self.chis == each].max() for each in chis]
        return float(np.interp(-1 / chi, -1 / chis, largest))

    def is_isotropic_at(self, chi: float) -> bool:
        return chi == 1 and self._is_hypercubic

    def _tied(self, by_direction: Array, chi: float) -> Array:
        """Symmetry makes the two factors of an isotropic action one."""
        return np.full((2, 2), 0.5) @ by_direction if self.is_isotropic_at(chi) else by_direction

    def _coordinates(self, g0_squared: Any, chis: Any) -> tuple[Array, Array]:
        """Where points lie for the process, and the natural size of their remainders."""
        shares = np.asarray(g0_squared) / self.g0_squared.max()
        one_loop = np.abs([self.series_at(chi).b[0] for chi in chis])
        if self.action.tadpole == "plaquette":
            # This u_t is a ratio of two plaquettes, whose one-loop terms can cancel.
            one_loop[:, 1] = one_loop[:, 0]
        sizes = one_loop * (g0_squared * shares**2)[:, None]
        return np.column_stack([shares, np.asarray(chis) ** -0.5]), sizes

    def _prior(self, places: Array, sizes: Array, shape: tuple[float, ...]) -> Array:
        """The prior covariance of the remainders at `places` with those at the points."""
        correlation = shape[0] ** 2 * _matern(places, self._places, np.array(shape[1:]))
        return np.kron(correlation, np.eye(2)) * np.outer(sizes, self._sizes)
