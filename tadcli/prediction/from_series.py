"""A source of answers: the series without quarks, at three loops or else at two."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from tadcli.prediction.answer import Expansion, TadpoleFactors
from tadcli.prediction.resources import Resources
from tadcli.series.boosted import Array, BoostedSeries
from tadcli.series.self_consistent import Equation, NoSolutionError, Prediction, solve
from tadcli.series.third_order import REACH, ThirdOrder, between, nearest, shipped
from tadcli.series.truncation import expansion_parameter, truncation_errors, unchecked
from tadcli.theory.coupling import CoupledAction, Parameters

_SeriesAt = Callable[[float], BoostedSeries]
# Where three loops give out is looked for up to this multiple of β, and to this share of it.
_WEAKER, _HANDOVER_TOLERANCE = 2.0, 2e-4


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


def require_stable_vacuum(theory: CoupledAction, u: Array) -> None:
    if not theory.has_stable_vacuum(u):
        u_s, u_t = theory.in_action(u)
        raise NoSolutionError(
            f"divided by u_s = {u_s:.3f} and u_t = {u_t:.3f}, the action's negative loops outweigh "
            "the others, and the unit field is not its minimum"
        )


def _usable(found: TadpoleFactors) -> TadpoleFactors:
    require_stable_vacuum(found.theory, found.u)
    if found.errors.u_s > 1 - found.u.min():
        raise NoSolutionError("the coupling is so strong that the error of u would exceed 1 − u")
    return found


def bounded(theory: CoupledAction, prediction: Prediction) -> TadpoleFactors:
    """The solution with a bound on what the series leaves out. Raises NoSolutionError."""
    return _usable(_with_bound(theory, prediction))


def _with_bound(theory: CoupledAction, prediction: Prediction) -> TadpoleFactors:
    solution, errors = prediction.solution, truncation_errors(prediction)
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


def _at_order(order: int, theory: CoupledAction, resources: Resources) -> TadpoleFactors:
    return _with_bound(theory, solved_at(order, theory, resources))


def _sharper_three_loops(two: TadpoleFactors, resources: Resources) -> TadpoleFactors | None:
    """The three-loop answer, if it exists and two loops do not bound it more tightly."""
    with suppress(NoSolutionError):
        three = _at_order(3, two.theory, resources)
        if three.errors.u_s <= two.errors.u_s + abs(three.u[0] - two.u[0]):
            return three
    return None


def _shifted(two: TadpoleFactors, resources: Resources) -> TadpoleFactors | None:
    """Two loops, moved by what the third adds at the strongest coupling where that is sharper.

    The bound grows by that shift, so neither it nor u jumps where the order changes.
    """

    def at(factor: float) -> tuple[TadpoleFactors, TadpoleFactors | None]:
        coupling = two.theory.coupling._replace(beta=factor * two.theory.coupling.beta)
        there = _at_order(2, replace(two.theory, coupling=coupling), resources)
        return there, _sharper_three_loops(there, resources)

    _usable(two)
    low, high = 1.0, _WEAKER
    there, three = at(high)
    while three and high - low > _HANDOVER_TOLERANCE:
        middle = (low + high) / 2
        if (pair := at(middle))[1]:
            high, (there, three) = middle, pair
        else:
            low = middle
    if three is None:
        return None
    u = two.u + three.u - there.u
    errors = np.add(two.errors, np.abs(np.subtract(two.theory.parameters(u), two.parameters)))
    return replace(two, u=u, errors=Parameters(*errors.tolist()))


def _at_highest_order(theory: CoupledAction, resources: Resources) -> TadpoleFactors:
    """A b3 from another χ fades out towards the end of its reach."""
    two = _at_order(2, theory, resources)
    if resources.order == 2:
        return two
    chi, series_at = two.parameters.chi, resources.series(theory).at
    try:
        third = _third_orders(theory, resources.own_b3, chi, series_at)(chi)
    except NoSolutionError:
        return two
    found = _sharper_three_loops(two, resources) or _shifted(two, resources) or two
    if (share := 2 * third.distance(chi) / REACH - 1) <= 0:
        return found
    is_own = any(third is each for each in resources.own_b3)
    without = _at_highest_order(theory, replace(resources, own_b3=())) if is_own else two
    return without.faded_into(found, 1 - share)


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
    found, own = _usable(_at_highest_order(theory, resources)), resources.own_b3
    used = found.expansion and found.expansion.third_order
    if resources.is_fit_named and own and not any(used is each for each in own):
        reason = why_own_b3_is_unused(theory, found.parameters.chi, resources)
        unused = f"the b3 of {own[0].origin} is not used, as {reason}"
        return replace(found, warnings=(*found.warnings, unused))
    return found
