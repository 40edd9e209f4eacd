"""The spacing of lattices that are finer than those of the table, from the running coupling.

At the table's edge the running coupling misses by a known amount. That falls with the coupling, so
the spacing goes on from the edge without a jump. All ranks must call.
"""

import math
from dataclasses import replace

from numpy.typing import ArrayLike

from tadcli.errors import InputError
from tadcli.prediction.resources import Resources
from tadcli.prediction.scales.table import place_of, surfaces_for
from tadcli.prediction.sources import best_answer
from tadcli.series.boosted import Array
from tadcli.series.self_consistent import NoSolutionError
from tadcli.series.weak_coupling import weak_coupling
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.scale import W0_OVER_R0

# The w0/a_s at which the table ends, which is 0.077 fm.
_FINEST_W0 = 2.2

# r0 Λ_MSbar without quarks. Its logarithm's error for SU(3), and with quarks or for another N.
_R0_LAMBDA, _LAMBDA_ERROR, _OTHER_LAMBDA_ERROR = 0.62, 0.05, 0.35
# The miss falls as about the square of α_V. The error allows for this share of its fall.
_POWER, _DOUBT = 2, 0.4
# The relative error of the one-loop constants between the shipped values of χ.
_CONSTANTS_ERROR = 5e-4
# d log w0/d log β0, to start from.
_USUAL_SLOPE = 8.0
_AT_EDGE, _MOST_STEPS = 1e-5, 30


def past_the_table(theory: CoupledAction, u: ArrayLike) -> float:
    """About the logarithm of how much finer the lattice is than the table's edge."""
    return surfaces_for(theory).log_w0(place_of(theory, u), "flow")[0] - math.log(_FINEST_W0)


def _edge(theory: CoupledAction, u: ArrayLike, resources: Resources) -> tuple[CoupledAction, Array]:
    """The same action and χ at the table's edge, with its factors. By the secant method."""
    at = theory.parameters(u)
    coupling = theory.coupling._replace(chi=at.chi, chi_is_bare=False, beta_is_bare=True)
    excess = past_the_table(theory, u)
    slope = _USUAL_SLOPE
    log_beta0 = math.log(at.beta0) - excess / slope
    before = None
    for _ in range(_MOST_STEPS):
        edge = replace(theory, coupling=coupling._replace(beta=math.exp(log_beta0)))
        factors = best_answer(edge, resources).u
        excess = past_the_table(edge, factors)
        if abs(excess) < _AT_EDGE:
            return edge, factors
        if before:
            slope = max((excess - before[1]) / (log_beta0 - before[0]), 1)
        before, log_beta0 = (log_beta0, excess), log_beta0 - excess / slope
    raise NoSolutionError("no coupling lies at the edge of the table")


def continued_log_w0(
    theory: CoupledAction, u: ArrayLike, resources: Resources
) -> tuple[float, float] | None:
    """log w0/a_s and its error, or None if the action has no running coupling to go on."""
    try:
        edge = _edge(theory, u, resources)
        here = weak_coupling(theory, u, resources.workspace)
        there = weak_coupling(*edge, resources.workspace)
    except (NoSolutionError, InputError):
        return None
    if not (here and there):
        return None
    at_edge, error = surfaces_for(theory).log_w0(place_of(*edge), "flow")
    running, at_edge_running = (
        math.log(W0_OVER_R0 * _R0_LAMBDA / it.a_lambda) for it in (here, there)
    )
    miss, left = at_edge - at_edge_running, (here.alpha_v / there.alpha_v) ** _POWER
    is_usual = theory.action.colours == 3 and not theory.quarks
    of_limit = math.hypot(_LAMBDA_ERROR if is_usual else _OTHER_LAMBDA_ERROR, _DOUBT * left * miss)
    of_constants = _CONSTANTS_ERROR * (running - at_edge_running)
    return running + left * miss, math.hypot(error, (1 - left) * of_limit, of_constants)
