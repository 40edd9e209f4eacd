"""What gluons and ghosts add to the coefficients of B² and E² at one loop.

At momenta far below the cutoff, a gluon polarised along j has the self energy g² Π_ρj K with its
momentum along ρ, and a ghost's kinetic term along μ gains the factor 1 + g² h_μ. In Landau gauge
the ghost–gluon vertex is not renormalised, so A_μ/(1 + g² h_μ) transforms as a gauge field, and

    1/g²_ρj = 1/g² + Π_ρj + 2 h_j.

Each term is the k² part of an integrand, integrated over the loop momentum p by `rays`. The cutoff
at small p stands in for the continuum's part, which is the same for every action.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.coupling.rays import ray_rule
from tadcli.perturbation.exact.lattice_sum import Values, action_key, symmetries
from tadcli.perturbation.montecarlo.bilinear import POINTS
from tadcli.perturbation.montecarlo.self_energy import DIAGONAL, Leg, SelfEnergy
from tadcli.perturbation.montecarlo.spreading import BATCH
from tadcli.perturbation.rules import Rules
from tadcli.runtime.progress import Advance
from tadcli.statistics.interpolation import lagrange_weights
from tadcli.theory.actions import Action
from tadcli.theory.paths import AXES, TIME, reach
from tadcli.theory.quadratic import direction_weights

#: What turns the cutoff |p| > μ into MSbar at μ, in units of N/16π². It is the finite part of the
#: continuum integrand over |p| < μ in 4 − 2ε dimensions, which tests/perturbation derives.
TO_MSBAR = 49 / 18

# The k² part is extrapolated from these multiples of a small k.
_STEPS = np.array([1.0, 2.0, 3.0])
_SECONDS_PER_POINT_AND_LINK = 2e-6


@dataclass(frozen=True)
class GluonCouplingSum:
    """The integrals at one `level` of `ray_rule`, with α = `gauge` in the gluon propagator.

    Another gauge adds a constant to all its values of 1/g², and is only a check.
    """

    action: Action
    level: int
    gauge: float = 0.0

    def __str__(self) -> str:
        return f"{self.level}-point rays"

    def describe(self) -> dict[str, Any]:
        """All that the values depend on, as JSON."""
        where = {"observable": "coupling", "level": self.level, "gauge": float(self.gauge)}
        return action_key(self.action) | where

    @property
    def _points(self) -> float:
        mirrors, permutations = symmetries(self.action.weighted())
        return 14 * self.level**4 * 2 ** max(3 - sum(mirrors), 0) / len(permutations)

    @property
    def cost(self) -> float:
        """Rough seconds of one core."""
        links = sum(len(loop.path) for loop in self.action.loops)
        return _SECONDS_PER_POINT_AND_LINK * self._points * (50 + links)

    @property
    def memory(self) -> float:
        """An estimate of the peak, in bytes."""
        return 5e7 + 2000 * self._points


class _Integrand:
    def __init__(self, one: GluonCouplingSum) -> None:
        action = one.action
        self._self_energy, self._colours = SelfEnergy(Rules(action), one.gauge), action.colours
        self._units, self._f = np.array([1, 1, 1, action.chi]), direction_weights(action.chi)
        self._smallness = 0.25 / one.level
        # Vertices vary over momenta of about 1/(their extent), in units of 1/a_s.
        self._smoothness = 2 * np.min(self._units / reach(loop.path for loop in action.loops))

    def sums(self, rule: NDArray[np.float64]) -> NDArray[np.float64]:
        """Π_ρj, then h_μ, then the plaquette's two integrals, over some points of a `Rule`."""
        momenta = np.pad(rule[:4], ((0, 0), (0, -rule.shape[1] % POINTS)), "edge")
        weights, log_weights = np.pad(rule[4:], ((0, 0), (0, -rule.shape[1] % POINTS)))
        p = self._self_energy.leg(momenta)
        gluon = p.gluon.real.reshape(4, 4, -1)
        vertices = self._f[:, None] * np.cos(momenta / 2) ** 2 * p.ghost
        ghost = -self._colours * (vertices + 1 / 12) * p.gluon[DIAGONAL].real
        hats, spatial = 2 * np.sin(momenta[:TIME] / 2), gluon[:TIME, :TIME]
        plaquette = (hats**2).sum(axis=0) * np.trace(spatial)
        plaquette -= np.einsum("ix,ijx,jx->x", hats, spatial, hats)
        self_energy = np.vstack([self._self_energy_along(axis, p) for axis in AXES])
        return np.append(
            np.vstack([self_energy, ghost, plaquette]) @ weights, plaquette @ log_weights
        )

    def _self_energy_along(self, axis: int, p: Leg) -> NDArray[np.float64]:
        """Over K, for each polarisation, as k → 0 along an axis."""
        size = np.linalg.norm(p.momenta * self._units[:, None], axis=0)
        small = self._smallness / (1 / size + 1 / self._smoothness) / self._units[axis]
        gluons = self._colours**2 - 1
        colour, total = np.full(len(size), self._colours / 4 / gluons), np.zeros(p.momenta.shape)
        for step, weight in zip(_STEPS, lagrange_weights(list(_STEPS**2), 0), strict=True):
            k = self._self_energy.leg(np.outer(np.eye(4)[axis], step * small))
            change = self._self_energy.subtracted(k, p, colour)[DIAGONAL].real
            total -= weight * gluons * change / k.momenta[axis] ** 2
        return total / (self._units[TIME] * self._f[axis] * self._f[:, None])


def evaluate_gluon_coupling(
    one: GluonCouplingSum, threads: int = 1, advance: Advance = lambda amount: None
) -> Values:
    """1/g²_MSbar(1/a_s) − 1/g² for B² and E², averaged over the spatial axes, and log q*.

    `electric` is from a temporal gluon that moves along space. `electric_moving`, from a spatial
    one that moves along time, must agree, but loses more digits at large χ. The result does not
    depend on `threads`.
    """
    action, integrand = one.action, _Integrand(one)
    rule = np.vstack(ray_rule(one.level, action.chi, *symmetries(action.weighted())))
    batches = np.array_split(rule, math.ceil(rule.shape[1] / BATCH), axis=1)
    tell = partial(advance, one.cost / len(batches))

    def work(batch: NDArray[np.float64]) -> NDArray[np.float64]:
        tell()
        return integrand.sums(batch)

    with ThreadPoolExecutor(threads) as pool:
        self_energy, ghost, (plaquette, with_log) = np.split(sum(pool.map(work, batches)), [16, 20])
    planes = self_energy.reshape(4, 4) + 2 * ghost + TO_MSBAR * action.colours / (4 * np.pi) ** 2
    return {
        "magnetic": float(planes[:TIME, :TIME][~np.eye(TIME, dtype=bool)].mean()),
        "electric_moving": float(planes[TIME, :TIME].mean()),
        "electric": float(planes[:TIME, TIME].mean()),
        "log_q_star": float(with_log / plaquette),
    }
