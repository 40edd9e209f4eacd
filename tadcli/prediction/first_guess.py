"""A source of answers with sea quarks: two loops, resummed, with a bound on the higher orders.

y = −log u0 and z(y), which holds the higher orders, are those of `series.resummed`.
"""

from tadcli.prediction.answer import Expansion, TadpoleFactors
from tadcli.prediction.resources import Resources
from tadcli.series.resummed import ResummedSeries, sea_of_series
from tadcli.series.self_consistent import NoSolutionError
from tadcli.theory.coupling import CoupledAction

# The bound on |z/y| with three or more light flavours. It is the largest value in the quenched
# atlas at u0 > 0.89, and also covers the ensembles of docs/quarks.md at stronger couplings.
_LARGEST_SLOPE = {"plaquette": 15.0, "landau": 35.0}
# Without light flavours z is larger, and the bound must be 1 + 0.8 times as wide to cover the whole
# quenched atlas. That excess falls linearly to nothing at three light flavours.
_QUENCHED_EXCESS, _CHECKED_FLAVOURS = 0.8, 3
# The excess for an action whose coefficients are formulas in the Landau link.
_EXCESS_WITH_FORMULAS = 2.0
# The ensembles have up to four flavours, and c_sw up to 1.2. Unsmeared clover quarks need about 2.
# Two more flavours get an answer, with a warning.
_CALIBRATED_FLAVOURS, _MOST_LIGHT_FLAVOURS, _LARGEST_CSW = 4, 6, 2.5
_MOST_ANISOTROPIES = 6
# The series changes far less than its error when χ changes by this share.
_CHI_TOLERANCE = 0.01


def _light_flavours(theory: CoupledAction) -> float:
    """A flavour counts for less as its mass in spatial lattice units passes 1."""
    chi = max(1.0, theory.coupling.chi)
    return sum(quark.flavours / (1 + quark.mass * chi) ** 2 for quark in sea_of_series(theory))


def _require_calibrated(theory: CoupledAction) -> None:
    beyond = "the bound on the orders beyond two loops holds"
    if _light_flavours(theory) > _MOST_LIGHT_FLAVOURS:
        raise NoSolutionError(f"{beyond} for at most {_MOST_LIGHT_FLAVOURS} light flavours")
    for quark in sea_of_series(theory):
        at_tree_level = quark.at_tree_level(theory.coupling.chi)
        speed = at_tree_level.spatial_weight * theory.coupling.chi
        clover = at_tree_level.clover[0] * theory.coupling.chi, at_tree_level.clover[1]
        if not 0 <= min(clover) <= max(clover) <= _LARGEST_CSW * max(1, 1 / theory.coupling.chi):
            raise NoSolutionError(
                f"{beyond} for a clover term from 0 to {_LARGEST_CSW} times tree level"
            )
        if quark.smearing_warning or not 1 / 2 <= speed <= 2 or abs(quark.naik_epsilon) > 1:
            raise NoSolutionError(f"{beyond} for the usual smearing, nu and epsilon")


def _largest_slope(theory: CoupledAction) -> float:
    action, light = theory.action, _light_flavours(theory)
    # The coupling runs with g²N, while y goes as (N² − 1)/N. This is 1 for SU(3).
    running = max(1.0, 8 / 9 * action.colours**2 / (action.colours**2 - 1))
    has_link_formulas = action.formulas and action.tadpole == "landau"
    excess = _EXCESS_WITH_FORMULAS if has_link_formulas else _QUENCHED_EXCESS
    widening = 1 + excess * max(0.0, 1 - light / _CHECKED_FLAVOURS)
    return _LARGEST_SLOPE[action.tadpole] * widening * running**2


def at_two_loops(theory: CoupledAction, series: ResummedSeries) -> TadpoleFactors:
    """Raises NoSolutionError if the bound would say nothing."""
    y = series.solve(theory)
    error = _largest_slope(theory) * y * series.response(theory, y)
    if error > y:
        raise NoSolutionError("the coupling is so strong that the error of u would exceed 1 − u")
    # The plaquettes' u_t is a ratio that nearly cancels at one loop, but need not beyond it.
    errors = series.errors(theory, y, error, spread=float(theory.action.tadpole == "plaquette"))
    expansion = Expansion(series.boosted())
    return TadpoleFactors(
        theory,
        series.factors(y),
        errors,
        "series",
        is_bound=True,
        checked=False,
        warnings=(f"the bound was calibrated only up to {_CALIBRATED_FLAVOURS} light flavours",)
        * (_light_flavours(theory) > _CALIBRATED_FLAVOURS),
        expansion=expansion,
    )


def settled_series(theory: CoupledAction, resources: Resources) -> ResummedSeries:
    """At the rescaled χ that it gives itself, as a bare χ0 leaves that to be found."""
    _require_calibrated(theory)
    chi = theory.coupling.chi
    for _ in range(_MOST_ANISOTROPIES):
        series = ResummedSeries.computed(resources.workspace, theory, chi)
        found = theory.parameters(series.factors(series.solve(theory))).chi
        if abs(found / chi - 1) < _CHI_TOLERANCE:
            return series
        chi = float(f"{found:.3g}")
    raise NoSolutionError("the rescaled chi that the series gives does not settle")


def first_guess(theory: CoupledAction, resources: Resources) -> TadpoleFactors | None:
    return at_two_loops(theory, settled_series(theory, resources)) if theory.quarks else None
