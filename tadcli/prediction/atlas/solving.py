"""The point of an atlas that has a given coupling, in whichever convention that is."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tadcli.prediction.atlas.surface import Atlas
from tadcli.series.boosted import Array, BoostedSeries
from tadcli.series.self_consistent import NoSolutionError
from tadcli.theory.coupling import CoupledAction, Coupling, jacobian

# The ranges of χ and g0² are stretched by this factor, to take in a point on their very edge.
_MARGIN = 1.01
_ROUGH, _EXACT = 1e-3, 1e-11
_MOST_ITERATIONS = 100
_BRACKETS = 24
# χ0/χ = u_t/u_s is never more than this.
_MOST_RESCALING = 1.7


class OutsideAtlasError(NoSolutionError):
    """The message is the reason, as the end of a sentence about the atlas."""


class Reach(NamedTuple):
    """The factors by which g0² and χ may lie beyond the points."""

    g0_squared: float
    chi: float


INSIDE = Reach(_MARGIN, _MARGIN)
#: As far as the continuation past the edge has been tested.
CONTINUED = Reach(1.75, 1.6)


class TooStrongError(OutsideAtlasError):
    """The χ is within reach, and the coupling is not."""


class AtlasSolution(NamedTuple):
    """Measured (u_s, u_t) with their covariance, and the series at the solution's χ.

    `has_rival` says that the same rescaled β is reached again at a stronger bare coupling.
    """

    u: Array
    covariance: Array
    series: BoostedSeries
    g0_squared: float
    has_rival: bool = False


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """By the secant method, kept near its bracket. scipy takes too long to import for `predict`."""
    floor, ceiling = low / 2, 2 * high
    before, now = (low, function(low)), (high, function(high))
    for _ in range(_MOST_ITERATIONS):
        if abs(now[1]) < _EXACT or now[1] == before[1]:
            break
        place = now[0] - now[1] * (now[0] - before[0]) / (now[1] - before[1])
        place = min(max(place, floor), ceiling)
        before, now = now, (place, function(place))
    return now[0]


class _Path:
    """The atlas's factors as a function of g0² alone. A bare χ0 is rescaled by those factors."""

    def __init__(self, atlas: Atlas, theory: CoupledAction, chi_reach: float) -> None:
        self._chis = atlas.chis.min() / chi_reach, atlas.chis.max() * chi_reach
        self._atlas, self._theory, self.chi = atlas, theory, theory.coupling.chi

    @property
    def chi_in_range(self) -> float:
        return float(min(max(self.chi, self._chis[0]), self._chis[1]))

    def factors(self, g0_squared: float, tolerance: float = _EXACT) -> Array:
        for _ in range(_MOST_ITERATIONS):
            u = self._atlas.factors(g0_squared, self.chi_in_range)
            before, self.chi = self.chi, self._theory.parameters(u).chi
            if abs(self.chi - before) < tolerance:
                break
        return u

    def excess(self, g0_squared: float, tolerance: float = _EXACT) -> float:
        """Zero where the factors at this g0² give the coupling that was asked for."""
        return g0_squared / self._theory.g0_squared(self.factors(g0_squared, tolerance)) - 1


def _too_strong(atlas: Atlas, coupling: Coupling) -> TooStrongError:
    if coupling.beta_is_bare or not any(atlas.action.factors_left):
        return TooStrongError("the coupling is stronger than any in it")
    return TooStrongError("none of its self-consistent actions has so small a rescaled beta")


def _other_chi(atlas: Atlas, chi: float) -> OutsideAtlasError:
    covered = f"{atlas.chis.min():g} to {atlas.chis.max():g}"
    return OutsideAtlasError(f"it covers a rescaled chi of {covered}, and this is {chi:.3g}")


def solve_in_atlas(atlas: Atlas, coupling: Coupling, reach: Reach = INSIDE) -> AtlasSolution:
    """The solution on the branch that joins weak coupling. Raises OutsideAtlasError."""
    theory = CoupledAction(atlas.action, coupling)
    if reach == INSIDE and not (np.ptp(atlas.chis) or theory.has_one_factor):
        raise OutsideAtlasError("it has this action only at chi = 1, with one factor u0")
    if atlas.beyond_chis(coupling.chi) > reach.chi * _MOST_RESCALING**coupling.chi_is_bare:
        raise _other_chi(atlas, coupling.chi)
    path, brackets = _Path(atlas, theory, reach.chi), round(_BRACKETS * reach.g0_squared)
    grid = np.linspace(0, reach.g0_squared * atlas.g0_squared.max(), brackets + 1)
    steps = (step for step in pairwise(grid) if path.excess(step[1], _ROUGH) > 0)
    if not (bracket := next(steps, None)):
        raise _too_strong(atlas, coupling)
    g0_squared = _root(path.excess, *bracket)
    u, chi = path.factors(g0_squared), path.chi
    if not math.isclose(chi, path.chi_in_range):
        raise _other_chi(atlas, chi)
    if (
        g0_squared > reach.g0_squared * atlas.strongest(chi)
        or abs(path.excess(g0_squared)) > _ROUGH**2
    ):
        raise _too_strong(atlas, coupling)

    def returned(factors: Array) -> Array:
        factors = np.full(2, factors.mean()) if theory.has_one_factor else factors
        return atlas.factors(theory.g0_squared(factors), theory.parameters(factors).chi)

    response = np.linalg.inv(np.eye(2) - jacobian(returned, u))
    covariance = response @ atlas.covariance(g0_squared, chi) @ response.T
    # The rescaled β can pass through a minimum as β0 falls. If it is back above the given β at the
    # atlas's edge, a second self-consistent action lies in between.
    edge = float(atlas.strongest(chi))
    has_rival = bool(_MARGIN * g0_squared < edge and path.excess(edge, _ROUGH) < 0)
    return AtlasSolution(u, covariance, atlas.series_at(chi), g0_squared, has_rival)
