"""α_V at the scale q*, from the plaquette through two loops, as in hep-lat/9209022.

    −log P = c1 α_V (1 + c2 α_V)

docs/coupling.md has the formulas, and the evidence for the truncation error.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from numpy.typing import ArrayLike

from tadcli.runtime.workspace import Workspace
from tadcli.series.coupling_table import coupling_of
from tadcli.storage.results import Row
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.one_loop import Estimate, OneLoopCoupling, estimate_columns
from tadcli.theory.quadratic import normalisation_warning, normalised
from tadcli.theory.quarks import Quark
from tadcli.theory.tadpole import PLAQUETTE_POWERS

# The neglected term of α_V is taken to be this times (N/3)² α³, as the spread among actions shows.
_NEXT_TERM = 4.0
# An answer whose error is a larger part of it says nothing.
_LARGEST_RELATIVE_ERROR = 0.5
# A quark of a larger mass, in units of 1/a_s, has decoupled below q*.
_HEAVIEST_ACTIVE = 2.0


class StrongCoupling(NamedTuple):
    """α_V and α_MSbar at `q_star`/a, and a Λ_MSbar, for as many `flavours`.

    The errors are standard deviations, and are fully correlated. That of `a_lambda`, over its
    value, is the error of its logarithm.
    """

    alpha_v: Estimate
    alpha_msbar: Estimate
    a_lambda: Estimate
    q_star: float
    flavours: int

    @classmethod
    def of(cls, one: OneLoopCoupling, alpha: float, error: float) -> "StrongCoupling | None":
        """From α_V(q*). There is none without asymptotic freedom."""
        running, q_star = one.running, one.q_star.value
        inverse = 1 / alpha + 4 * math.pi * running.potential_shift
        if inverse <= 0 or running.b0 <= 0:
            return None
        msbar = Estimate(1 / inverse, error / (alpha * inverse) ** 2)
        log_error = error / alpha**2 / (8 * math.pi * running.b0)
        a_lambda = Estimate(1.0, log_error).times(
            q_star * math.exp(running.log_lambda(msbar.value))
        )
        return cls(Estimate(alpha, error), msbar, a_lambda, q_star, running.flavours)


def active_quarks(quarks: Sequence[Quark], chi: float = 1.0) -> list[Quark]:
    return [quark for quark in quarks if quark.mass * chi <= _HEAVIEST_ACTIVE]


def _mass_doubt(one: OneLoopCoupling) -> float:
    """In c2, for taking the quarks as massless: each one's part times am, or (am)² if staggered."""
    sizes = (min(quark.mass, 1) ** (1 + quark.is_staggered) for quark in one.quarks)
    parts = (size * abs(w2.value) for size, w2 in zip(sizes, one.w2[1:], strict=True))
    return 4 * math.pi * sum(parts) / abs(one.w1.value)


def from_plaquette(one: OneLoopCoupling, plaquette: Estimate) -> StrongCoupling | None:
    """From the spatial plaquette, normalised to 1. None if it is too far from 1 for the series."""
    if not 0 < plaquette.value < 1:
        return None
    c1, c2, size = one.c1.value, one.c2.value, one.colours / 3
    first_order = -math.log(plaquette.value) / c1
    if 1 + 4 * c2 * first_order <= 0:
        return None
    # The slope 1 + 2 c2 α of the series, which vanishes where it turns round.
    slope = math.sqrt(1 + 4 * c2 * first_order)
    alpha = 2 * first_order / (1 + slope)
    next_term = size * max(_NEXT_TERM * size * max(1, 1 / (2 * slope)), abs(c2))
    known = plaquette.error / plaquette.value / c1, (one.c2.error + _mass_doubt(one)) * alpha**2
    error = math.hypot(next_term * alpha**3, *(each / slope for each in known))
    return StrongCoupling.of(one, alpha, error) if error < _LARGEST_RELATIVE_ERROR * alpha else None


def plaquette_of(theory: CoupledAction, u: ArrayLike, error: float = 0.0) -> Estimate | None:
    """The spatial plaquette, if the tadpole scheme's u_s, which has this error, is its root."""
    if theory.action.tadpole != "plaquette":
        return None
    u_s, power = theory.in_action(u)[0], 1 / PLAQUETTE_POWERS[0][0]
    return Estimate(1.0, power * error / u_s).times(u_s**power)


def alpha_v(
    action: Action, quarks: Sequence[Quark], plaquette: Estimate, job: Workspace
) -> StrongCoupling | None:
    """For an isotropic action that holds its self-consistent factors. All ranks must call.

    One whose planes differ in their continuum normalisation has none.
    """
    action, _ = normalised(replace(action, chi=1.0))
    if normalisation_warning(action):
        return None
    return from_plaquette(coupling_of(job, action, active_quarks(quarks)), plaquette)


def columns_of(found: StrongCoupling | None) -> Row:
    named = {name: found and getattr(found, name) for name in StrongCoupling._fields[:3]}
    return estimate_columns(named) | {"q_star": found and found.q_star}


def alpha_columns(theory: CoupledAction, plaquette: Estimate | None, job: Workspace) -> Row:
    """No columns for an anisotropic theory, and empty ones if there is no plaquette or no α_V."""
    if not theory.has_one_factor:
        return {}
    return columns_of(plaquette and alpha_v(theory.action, theory.quarks, plaquette, job))
