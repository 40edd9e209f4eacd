"""The running coupling and the one-loop anisotropy of any action, at any χ.

They are exact only as g → 0. `prediction.scales` corrects them, and has their errors.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tadcli.errors import InputError
from tadcli.runtime.workspace import Workspace
from tadcli.series.alpha_v import StrongCoupling, active_quarks, from_plaquette, plaquette_of
from tadcli.series.coupling_table import NODE_RATIO, NODES, coupling_of, shipped_coupling
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.one_loop import OneLoopCoupling
from tadcli.theory.quadratic import normalised
from tadcli.theory.quarks import Quark

# The least 1/(N α). Below it the logarithms of the running coupling mean nothing.
_LEAST_INVERSE = 0.6


class WeakCoupling(NamedTuple):
    """a_s Λ_MSbar, and the α_V(q*) behind it."""

    a_lambda: float
    alpha_v: float


def _from_beta(one: OneLoopCoupling, beta0: float) -> StrongCoupling | None:
    """At one loop, from 1/g0² = u_s³u_t/g², which is 1/g² without tadpole factors."""
    shift = one.potential_shift.value + one.shift_bare.value - one.shift.value
    inverse = 4 * math.pi * (beta0 / (2 * one.colours) - shift)
    return (
        StrongCoupling.of(one, 1 / inverse, 0) if inverse > one.colours * _LEAST_INVERSE else None
    )


def weak_coupling(theory: CoupledAction, u: ArrayLike, job: Workspace) -> WeakCoupling | None:
    """At the measured factors `u`, or None if the coupling is too strong. All ranks must call.

    α_V is from the spatial plaquette if the scheme's u_s is its root, and otherwise from β0.
    """
    action, normalisation = normalised(theory.at(u))
    one = coupling_of(job, action, active_quarks(theory.quarks, action.chi))
    if plaquette := plaquette_of(theory, u):
        found = from_plaquette(one, plaquette)
    else:
        found = _from_beta(one, normalisation * theory.parameters(u).beta0)
    return found and WeakCoupling(found.a_lambda.value, found.alpha_v.value)


def one_loop_eta(action: Action, quarks: Sequence[Quark], job: Workspace) -> float | None:
    """η1 at about the action's χ, or None if it has none. All ranks must call.

    What is not shipped is computed only at the table's values of χ, which a search then shares.
    """
    position = min(max(math.log(action.chi, NODE_RATIO), NODES[0]), NODES[-1])
    if not quarks and (one := shipped_coupling(replace(action, chi=NODE_RATIO**position))):
        return one.eta1.value
    chis = [NODE_RATIO ** math.ceil(position), NODE_RATIO ** math.floor(position)]
    try:
        at_nodes = [normalised(replace(action, chi=chi))[0] for chi in chis]
        etas = [coupling_of(job, it, active_quarks(quarks, it.chi)).eta1.value for it in at_nodes]
    except InputError:
        return None
    return float(np.interp(NODE_RATIO**-position, np.reciprocal(chis), etas))
