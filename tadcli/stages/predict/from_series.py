"""The row of a prediction from the series alone."""

from collections.abc import Callable

from tadcli.errors import InputError
from tadcli.series.self_consistent import NoSolutionError, Prediction
from tadcli.series.truncation import calibration, expansion_parameter, next_term
from tadcli.stages.predict.rows import has_one_factor, with_errors
from tadcli.storage.results import Row
from tadcli.theory.quadratic import require_positive


def _require_usable(prediction: Prediction, errors: dict[str, float]) -> None:
    action, found = prediction.action, prediction.solution.parameters
    try:
        require_positive(action.weighted(found["u_s"], found["u_t"]), action.chi)
    except InputError:
        raise NoSolutionError(
            f"divided by the series' u_s = {found['u_s']:.3f} and u_t = {found['u_t']:.3f}, the "
            "action's negative loops outweigh the others, and the unit field is not its minimum"
        ) from None
    if errors["u_s"] > 1 - prediction.solution.u.min():
        raise NoSolutionError("the coupling is so strong that the error of u would exceed 1 − u")


def predicted_row(prediction: Prediction) -> Row:
    """The solution in every convention. Its errors are bounds on the truncation of the series."""
    solution, third = prediction.solution, prediction.third_order
    errors = solution.errors(calibration(solution)["constant"] * next_term(prediction))
    _require_usable(prediction, errors)
    isotropic = has_one_factor(prediction.action, solution.problem.coupling)
    return with_errors(solution.parameters, errors, isotropic) | {
        "source": "series",
        "order": solution.series.order,
        "b3_from": third and third.origin,
        "b3_chi": third and third.chi,
        "y": expansion_parameter(prediction),
    }


def at_highest_usable_order(at_order: Callable[[int], Prediction], order: int = 3) -> Prediction:
    """At strong coupling the bound on three loops can be too wide where that on two is not."""
    prediction = at_order(order)
    if prediction.third_order:
        try:
            predicted_row(prediction)
        except NoSolutionError:
            return at_order(2)
    return prediction
