"""A request for a spacing or a true anisotropy, and effective couplings in which to look for it.

Actions with very different β and tadpole factors have about the same spacing when their loops are
counted with their effect at real couplings: the squared area, times 0.44 for each pair of links
beyond a plaquette's four. That gives an effective β and χ, which for Wilson's action are its own.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from tadcli.theory.actions import Action, Loop
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.paths import TIME
from tadcli.theory.quadratic import PLANES, continuum_normalisation
from tadcli.theory.quarks import Quark

_EFFECT_OF_TWO_LINKS = 0.44
# The effective β at this spacing is about N² (0.68 − 0.42/N²), less 0.12 for each light flavour.
_PIVOT_FM = 0.17
# Anisotropy at a fixed β makes a_s coarser by about this power of ξ.
_POWER_OF_XI = 0.25
_LEAST_SHARE = 0.35


def _by_plane(action: Action, *u: float) -> tuple[float, float]:
    """The mean normalisation of the spatial and of the temporal planes."""
    diagonal = np.diag(continuum_normalisation(action, *u))
    is_temporal = np.array([TIME in plane for plane in PLANES])
    return float(diagonal[~is_temporal].mean()), float(diagonal[is_temporal].mean())


@lru_cache(maxsize=256)
def _effective_by_plane(action: Action, u_s: float, u_t: float) -> tuple[float, float]:
    loops = tuple(
        Loop(path, weight * _EFFECT_OF_TWO_LINKS ** (len(path) / 2 - 2))
        for path, weight in action.weighted(u_s, u_t)
    )
    spatial, temporal = _by_plane(Action("effective", loops, tadpole="none"))
    return abs(spatial), abs(temporal)


def effective_factors(action: Action, u: ArrayLike) -> tuple[float, float]:
    """The effective β and χ over the rescaled ones, with these factors in the action."""
    spatial, temporal = _effective_by_plane(replace(action, chi=1.0), *np.asarray(u).tolist())
    return math.sqrt(spatial * temporal), math.sqrt(temporal / spatial)


def tree_level_shares(action: Action, u: tuple[float, float]) -> tuple[float, float]:
    """The tree-level β over the effective one, in the spatial and in the temporal planes.

    Negative rectangles lower it, from Wilson's 1 to 0.4 for Iwasaki's action and 0.14 for DBW2.
    """
    action = replace(action, chi=1.0)
    spatial, temporal = np.divide(_by_plane(action, *u), _effective_by_plane(action, *u)).tolist()
    return spatial, temporal


def running_rate(action: Action, u: ArrayLike, effective_beta: float) -> float:
    """−d log a/d log β at fixed factors, to about 30%: half as much again as at one loop."""
    tree = math.sqrt(abs(math.prod(_by_plane(replace(action, chi=1.0), *np.asarray(u, float)))))
    # However small the tree-level β is, the effective one still moves a coarse lattice's spacing.
    share = math.hypot(tree / effective_factors(action, u)[0], _LEAST_SHARE)
    return 1.5 * 12 * math.pi**2 / (11 * action.colours**2) * share * effective_beta


def _pivot(action: Action, quarks: tuple[Quark, ...]) -> float:
    return 0.68 * action.colours**2 - 0.42 - 0.12 * sum(quark.flavours for quark in quarks)


def rough_spacing(theory: CoupledAction, u: ArrayLike, xi: float) -> float:
    """a_s in fm, within about 30% from 0.3 fm to 0.06 fm. `u` are the measured factors."""
    action, u, pivot = theory.action, theory.in_action(u), _pivot(theory.action, theory.quarks)
    beta = theory.parameters(u).beta * effective_factors(action, u)[0]
    return _PIVOT_FM * xi**_POWER_OF_XI * (beta / pivot) ** -running_rate(action, u, pivot)


@dataclass(frozen=True)
class Aim:
    """The β of `theory` counts only if there is no `spacing`, and its χ if there is no `xi_r`."""

    theory: CoupledAction
    spacing: float | None
    xi_r: float | None

    def __str__(self) -> str:
        beta, chi = str(self.theory.coupling).split(", ")
        parts = f"a = {self.spacing:g} fm" if self.spacing else beta
        return parts + (f", xi_r = {self.xi_r:g}" if self.xi_r else f", {chi}")

    @cached_property
    def is_isotropic(self) -> bool:
        coupling = self.theory.coupling
        chi = self.xi_r or coupling.chi
        return replace(self.theory, coupling=coupling._replace(chi=chi)).has_one_factor

    def at(self, beta: float, chi: float) -> CoupledAction:
        """With this rescaled β and χ in place of whichever of the two is not given."""
        given = self.theory.coupling
        beta, beta_is_bare = (beta, False) if self.spacing else (given.beta, given.beta_is_bare)
        chi, chi_is_bare = (chi, False) if self.xi_r else (given.chi, given.chi_is_bare)
        chi, chi_is_bare = (1.0, beta_is_bare) if self.is_isotropic else (chi, chi_is_bare)
        return replace(self.theory, coupling=Coupling(beta, chi, beta_is_bare, chi_is_bare))

    def rough_answer(self, u: ArrayLike) -> CoupledAction:
        """The inverse of `rough_spacing` and `rough_anisotropy`, if the factors are `u`."""
        chi = ((self.xi_r or 1) + 0.2) / 1.2
        unit = self.at(1.0, chi)
        if not self.spacing:
            return unit
        action, u, pivot = unit.action, unit.in_action(u), _pivot(unit.action, unit.quarks)
        ratio = _PIVOT_FM * (self.xi_r or unit.coupling.chi) ** _POWER_OF_XI / self.spacing
        beta = pivot * ratio ** (1 / running_rate(action, u, pivot))
        return self.at(beta / effective_factors(action, u)[0], chi)
