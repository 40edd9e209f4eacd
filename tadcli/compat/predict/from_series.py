from collections.abc import Callable

from tadcli.prediction.from_series import bounded
from tadcli.series.self_consistent import NoSolutionError, Prediction
from tadcli.storage.results import Row
from tadcli.theory.coupling import CoupledAction


def predicted_row(prediction: Prediction) -> Row:
    solution = getattr(prediction.solution, "typed", prediction.solution)
    theory = CoupledAction(prediction.action, solution.equation.theory.coupling)
    return bounded(theory, prediction._replace(solution=solution)).row()


def at_highest_usable_order(at_order: Callable[[int], Prediction], order: int = 3) -> Prediction:
    prediction = at_order(order)
    try:
        predicted_row(prediction)
    except NoSolutionError:
        return at_order(2)
    return prediction
