"""A source of answers: the series without quarks, at three loops or else at two."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from tadcli.prediction.answer import Expansion, TadpoleFactors
from tadcli.prediction.resources import Resources
from tadcli.series.boosted import BoostedSeries
from tadcli.series.self_consistent import Equation, NoSolutionError, Prediction, solve
from tadcli.series.third_order import ThirdOrder, between, nearest, shipped
from tadcli.series.truncation import expansion_parameter, truncation_errors, unchecked
from tadcli.theory.coupling import CoupledAction

_SeriesAt = Callable[[float], BoostedSeries]


def _third_orders(
    theory: CoupledAction, own: Sequence[ThirdOrder], chi: float, series_at: _SeriesAt
) -> Callable[[float], ThirdOrder]:
    """b3 for each χ near this one, as a bare χ0 leaves χ to be solved for."""
    if theory.has_measured_loops:
        if found := nearest(own, chi):
            return lambda _: found
        known = shipped(theory.action)
        if first := between(known, chi, series_at):
            return lambda near: between(known, near, series_at) or first
    raise NoSolutionError("the three-loop term is not known")


def solved_at(order: int, theory: CoupledAction, resources: Resources) -> Prediction:
    """With exactly this many loops. The user's own b3 go before the shipped ones."""
    if theory.has_one_factor:
        # χ is 1 whatever the factor, so it need not be solved for.
        theory = replace(theory, coupling=theory.coupling._replace(chi_is_bare=False))
    series = resources.series(theory)
    series_at = cache(series.at)
    two_loops = cache(series.around) if theory.coupling.chi_is_bare else series_at
    solution = solve(Equation(theory, two_loops))
    if order == 2:
        return Prediction(theory.at(solution.u), solution)
    third_at = _third_orders(theory, resources.own_b3, solution.parameters.chi, series_at)

    @cache
    def three_loops(chi: float) -> BoostedSeries:
        third = third_at(chi)
        return third.added_to(two_loops(chi), chi, series_at(third.chi))

    solution = solve(Equation(theory, three_loops))
    return Prediction(theory.at(solution.u), solution, third_at(solution.parameters.chi))


def bounded(theory: CoupledAction, prediction: Prediction) -> TadpoleFactors:
    """The solution with a bound on what the series leaves out. Raises NoSolutionError."""
    solution, errors = prediction.solution, truncation_errors(prediction)
    if not theory.has_stable_vacuum(solution.u):
        u_s, u_t = theory.in_action(solution.u)
        raise NoSolutionError(
            f"divided by the series' u_s = {u_s:.3f} and u_t = {u_t:.3f}, the action's negative "
            "loops outweigh the others, and the unit field is not its minimum"
        )
    if errors.u_s > 1 - solution.u.min():
        raise NoSolutionError("the coupling is so strong that the error of u would exceed 1 − u")
    reasons = "; ".join(unchecked(prediction))
    doubt = "the series is outside the range that simulations have checked, so its error may be"
    return TadpoleFactors(
        theory,
        solution.u,
        errors,
        "series",
        is_bound=True,
        checked=not reasons,
        expansion=Expansion(
            solution.series, expansion_parameter(prediction), prediction.third_order
        ),
        warnings=(f"{doubt} too small: {reasons}",) if reasons else (),
    )


def _at_highest_order(theory: CoupledAction, resources: Resources) -> TadpoleFactors:
    """Three loops may be unknown, have no solution, or have a bound too wide to say anything."""
    if resources.order == 3:
        with suppress(NoSolutionError):
            return bounded(theory, solved_at(3, theory, resources))
    return bounded(theory, solved_at(2, theory, resources))


def why_own_b3_is_unused(theory: CoupledAction, chi: float, resources: Resources) -> str:
    if resources.order < 3:
        return "the order is limited to 2"
    if not theory.has_measured_loops:
        return "u_t = 1 makes this another action than the one that was fitted"
    if nearest(resources.own_b3, chi) is None:
        fitted = ", ".join(f"{each.chi:g}" for each in resources.own_b3)
        return f"it is for chi = {fitted}, too far from {chi:.3g}"
    return "the series has no solution with it"


def from_series(theory: CoupledAction, resources: Resources) -> TadpoleFactors | None:
    if theory.quarks:
        return None
    found, own = _at_highest_order(theory, resources), resources.own_b3
    used = found.expansion and found.expansion.third_order
    if resources.is_fit_named and own and not any(used is each for each in own):
        reason = why_own_b3_is_unused(theory, found.parameters.chi, resources)
        unused = f"the b3 of {own[0].origin} is not used, as {reason}"
        return replace(found, warnings=(*found.warnings, unused))
    return found
