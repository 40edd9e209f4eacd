"""What simulations say about the truncation of the series, and how far they reach."""

from collections.abc import Iterator

import numpy as np

from tadcli.analysis.boosted import Array
from tadcli.analysis.prediction import Prediction, Solution
from tadcli.storage.results import Row
from tadcli.storage.shipped import read_shipped
from tadcli.theory.actions import built_in_name
from tadcli.theory.quadratic import continuum_normalisation

# The expansion parameter takes care of the dependence on χ, so its range is not a sharp one.
_CHI_ALLOWANCE = 1.25
_LOSS_PER_Y = 3.0


def case(solution: Solution) -> Row:
    """What is calibrated apart: at a given rescaled β a change in u feeds back on itself."""
    return {"order": solution.series.order, "bare": solution.problem.coupling.beta_is_bare}


def calibration(solution: Solution) -> Row:
    return next(row for row in read_shipped("truncation") if case(solution).items() <= row.items())


def stiffness(prediction: Prediction) -> float:
    """The share of the action's continuum normalisation that its tadpole divisors leave."""
    action, parameters = prediction.action, prediction.solution.parameters
    after = continuum_normalisation(action, parameters["u_s"], parameters["u_t"])
    before = continuum_normalisation(action)
    return float(np.min(np.diag(after) / np.diag(before)))


def expansion_parameter(prediction: Prediction) -> float:
    """y = max(g0² × the series' natural ratio, (1 − stiffness)/3).

    In y the series converges about alike for every action, N and χ. The second form takes over
    where dividing by u removes much of the action, as it does for Iwasaki's.
    """
    solution, colours = prediction.solution, prediction.action.colours
    # The coupling runs with g²N, while b1 goes as (N² − 1)/N. This is 1 for SU(3).
    running = 8 / 9 * colours**2 / (colours**2 - 1)
    from_series = running * solution.series.scale * solution.g0_squared
    return max(from_series, (1 - stiffness(prediction)) / _LOSS_PER_Y)


def next_term(prediction: Prediction) -> Array:
    """The natural size of the first term that is left out: the first term times a y per order."""
    series, g0_squared = prediction.solution.series, prediction.solution.g0_squared
    return series.natural_size(1) * g0_squared * expansion_parameter(prediction) ** series.order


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
    if built_in_name(action) is None:
        yield "no simulation has checked this custom action"
    if action.colours > checked["most_colours"]:
        yield f"N = {action.colours} (checked to {checked['most_colours']})"
