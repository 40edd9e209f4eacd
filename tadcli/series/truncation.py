"""What simulations say about the truncation of the series, and how far they reach."""

from collections.abc import Iterator

import numpy as np

from tadcli.series.boosted import Array, BoostedSeries
from tadcli.series.self_consistent import Prediction, Solution
from tadcli.storage.results import Row
from tadcli.storage.shipped import read_shipped
from tadcli.theory.actions import Action, built_in_name
from tadcli.theory.coupling import Parameters
from tadcli.theory.quadratic import continuum_normalisation

# y already allows for χ, so an error still counts as checked this factor beyond the simulated χ.
_CHI_ALLOWANCE = 1.25
# To first order, dividing by u takes about 3y from the normalisation of an action with rectangles.
_LOSS_PER_Y = 3.0


def case(solution: Solution) -> Row:
    """Which calibration applies. A rescaled β has its own, as an error in u then changes g0²."""
    return {"order": solution.series.order, "bare": solution.equation.theory.coupling.beta_is_bare}


def calibration(solution: Solution) -> Row:
    return next(row for row in read_shipped("truncation") if case(solution).items() <= row.items())


def _stiffness(action: Action, u_s: float, u_t: float) -> float:
    after, before = continuum_normalisation(action, u_s, u_t), continuum_normalisation(action)
    return float(np.min(np.diag(after) / np.diag(before)))


def stiffness(prediction: Prediction) -> float:
    """The share of the action's continuum normalisation left once links are divided by u."""
    solution = prediction.solution
    return _stiffness(prediction.action, *solution.equation.theory.in_action(solution.u))


def expansion_parameter_at(
    action: Action, series: BoostedSeries, g0_squared: float, u_s: float, u_t: float
) -> float:
    """y = max(g0² × the series' natural ratio, (1 − stiffness)/3).

    In y the series converges about alike for every action, N and χ. The second form takes over
    where dividing by u removes much of the action, as it does for Iwasaki's.
    """
    # The coupling runs with g²N, while b1 goes as (N² − 1)/N. This is 1 for SU(3).
    running = 8 / 9 * action.colours**2 / (action.colours**2 - 1)
    from_series = running * series.scale * g0_squared
    return max(from_series, (1 - _stiffness(action, u_s, u_t)) / _LOSS_PER_Y)


def expansion_parameter(prediction: Prediction) -> float:
    """`expansion_parameter_at` the prediction's solution."""
    solution = prediction.solution
    factors = solution.equation.theory.in_action(solution.u)
    return expansion_parameter_at(prediction.action, solution.series, solution.g0_squared, *factors)


def next_term(prediction: Prediction) -> Array:
    """The natural size of the first term that is left out: the first term times a y per order."""
    series, g0_squared = prediction.solution.series, prediction.solution.g0_squared
    return series.natural_size(1) * g0_squared * expansion_parameter(prediction) ** series.order


def truncation_errors(prediction: Prediction) -> Parameters:
    """A bound on the error of each parameter."""
    solution = prediction.solution
    return solution.errors(calibration(solution)["constant"] * next_term(prediction))


def unchecked(prediction: Prediction) -> Iterator[str]:
    """The ways in which a prediction lies outside the simulations that calibrate its error."""
    checked, action = calibration(prediction.solution), prediction.action
    if (y := expansion_parameter(prediction)) > checked["largest_y"]:
        yield f"the coupling is stronger (y = {y:.3f}, checked to {checked['largest_y']:.3f})"
    if (left := stiffness(prediction)) < checked["least_stiffness"]:
        yield (
            f"the tadpole divisors leave only {left:.0%} of the action's normalisation "
            f"(checked down to {checked['least_stiffness']:.0%})"
        )
    if not 1 / _CHI_ALLOWANCE <= action.chi <= _CHI_ALLOWANCE * checked["largest_chi"]:
        yield f"chi = {action.chi:.3g} (checked from 1 to {checked['largest_chi']:.2g})"
    if built_in_name(action) is None or action.formulas:
        yield "no simulation has checked the series of this action"
    if action.colours > checked["most_colours"]:
        yield f"N = {action.colours} (checked to {checked['most_colours']})"
