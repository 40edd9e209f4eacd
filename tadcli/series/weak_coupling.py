"""The spacing and the anisotropy that the running coupling gives, for any action and χ.

They are exact only as g → 0. At the couplings of simulations they are a first guess.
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
from tadcli.theory.one_loop import Estimate, OneLoopCoupling
from tadcli.theory.quadratic import normalised
from tadcli.theory.quarks import Quark

# Without a plaquette, the neglected term of α_V is taken to be (N/3)² α³ times the first of these,
# or with no tadpole factor either times the second, plus half the square of the one-loop term.
_NEXT_TERM_BOOSTED, _NEXT_TERM_BARE = 6.0, 12.0
# The least 1/(N α). Below it the logarithms of the running coupling mean nothing.
_LEAST_INVERSE = 0.6
# The neglected term of ξ/χ is this many N α_V times the one-loop term. As that can vanish by
# accident, it counts as at least the Wilson action's, whose η1 is about 0.056 N (1 − 1/χ).
_NEXT_TERM_OF_XI, _WILSONS_ETA = 0.4, 0.056


class WeakCoupling(NamedTuple):
    """a_s Λ_MSbar and ξ = a_s/a_t, with their truncation errors, and the α_V(q*) behind them.

    `a_lambda_err`/`a_lambda` is the error of log a_s, and may exceed 1.
    """

    a_lambda: float
    a_lambda_err: float
    xi: float
    xi_err: float
    alpha_v: float


def _from_beta(one: OneLoopCoupling, beta0: float, has_factors: bool) -> StrongCoupling | None:
    """At one loop, from 1/g0² = u_s³u_t/g², which is 1/g² without tadpole factors."""
    shift = one.potential_shift.value + one.shift_bare.value - one.shift.value
    inverse = 4 * math.pi * (beta0 / (2 * one.colours) - shift)
    if inverse <= one.colours * _LEAST_INVERSE:
        return None
    usual = _NEXT_TERM_BOOSTED if has_factors else _NEXT_TERM_BARE
    next_term = usual * (one.colours / 3) ** 2 + (4 * math.pi * shift) ** 2 / 2
    return StrongCoupling.of(one, 1 / inverse, next_term / inverse**3)


def weak_coupling(
    theory: CoupledAction, u: ArrayLike, job: Workspace, plaquette_ss: float | None = None
) -> WeakCoupling | None:
    """At the measured factors `u`, or None if the coupling is too strong. All ranks must call.

    α_V is from the spatial plaquette, if that is given or the scheme's u_s is its root. Otherwise
    it is from β0, with a larger error.
    """
    action, normalisation = normalised(theory.at(u))
    bare = normalisation * theory.parameters(u).beta0, action.divided[0]
    one = coupling_of(job, action, active_quarks(theory.quarks, action.chi))
    plaquette = plaquette_of(theory, u) if plaquette_ss is None else Estimate(plaquette_ss)
    found = (plaquette and from_plaquette(one, plaquette)) or _from_beta(one, *bare)
    if found is None:
        return None
    (alpha, error), eta1 = found.alpha_v, one.eta1.value
    change = 4 * math.pi * alpha * eta1
    usual = (
        4 * math.pi * alpha * max(abs(eta1), _WILSONS_ETA * one.colours * abs(1 - 1 / action.chi))
    )
    doubt = math.hypot(change * error / alpha, _NEXT_TERM_OF_XI * one.colours * alpha * usual)
    xi = Estimate(1 + change, doubt).times(action.chi)
    return WeakCoupling(*found.a_lambda, *xi, alpha) if xi.value > 0 else None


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
