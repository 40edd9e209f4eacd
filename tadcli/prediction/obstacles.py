"""What would stop `tune`, where that is known beforehand, so that it is not advised in vain."""

from tadcli import limits
from tadcli.prediction.answer import TadpoleFactors
from tadcli.theory.coupling import CoupledAction

# Where no source has an answer, the spatial factor is about this or less.
_STRONG_COUPLING_FACTOR = 0.75
# The true factors are typically this share of the series' bound below it.
_SHARE_OF_BOUND = 0.25


def obstacle_to_tuning(theory: CoupledAction, found: TadpoleFactors | None = None) -> str | None:
    """In whole sentences. `found` is the rough answer, if there is one."""
    if theory.action.colours > limits.SIMULATED_COLOURS:
        return f"No N above {limits.SIMULATED_COLOURS} can be simulated."
    if found:
        share = _SHARE_OF_BOUND * found.is_bound
        u = found.u[0] - share * found.errors.u_s, found.u[1] - share * found.errors.u_t
    else:
        u = _STRONG_COUPLING_FACTOR, _STRONG_COUPLING_FACTOR if theory.has_one_factor else 1.0
    if not theory.has_stable_vacuum(u):
        return (
            "A simulation is unlikely to help, as factors this low leave the action without a "
            'stable vacuum. With tadpole = "none" it has no factors.'
        )
    if not (found or theory.quarks or theory.coupling.beta_is_bare) and any(theory.factors_left):
        return (
            "The rescaled beta of this action has a minimum, so there may be no self-consistent "
            "action to simulate. A bare beta0 always has one."
        )
    return None
