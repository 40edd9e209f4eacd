"""`predict`: the self-consistent tadpole factors at infinite volume, without a simulation.

There is a row for each coupling that has a solution; the others are the result's `failures`.
"""

from tadcli.analysis.prediction import Coupling, NoSolutionError, Prediction
from tadcli.analysis.truncation import calibration, expansion_parameter, next_term, unchecked
from tadcli.card import Card
from tadcli.errors import InputError
from tadcli.stages.common.job import Job
from tadcli.stages.predict import third_order
from tadcli.stages.predict.couplings import couplings
from tadcli.stages.predict.solving import Solver
from tadcli.storage.results import Result, Row
from tadcli.theory.loop_table import loop_coefficients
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
    solution, third = prediction.solution, prediction.third_order
    errors = solution.errors(calibration(solution)["constant"] * next_term(prediction))
    _require_usable(prediction, errors)
    row: Row = {}
    for name, value in solution.parameters.items():
        row |= {name: value, f"{name}_err": errors[name]}
    return row | {
        "order": solution.series.order,
        "b3_from": third and third.origin,
        "b3_chi": third and third.chi,
        "y": expansion_parameter(prediction),
    }


def _row(card: Card, job: Job, solver: Solver | None, coupling: Coupling) -> Row:
    if solver is None:
        return coupling.parameters(card.action.colours, 1.0, 1.0) | {"u_s_err": 0.0, "u_t_err": 0.0}
    prediction = solver(coupling, card.predict.order)
    row, reasons = predicted_row(prediction), list(unchecked(prediction))
    if reasons:
        job.reporter.warn(
            f"{coupling} is outside the range that simulations have checked, so its error may be "
            f"too small: {'; '.join(reasons)}."
        )
    return row | {"checked": not reasons}


def run(card: Card, job: Job) -> Result:
    wanted = couplings(card)
    action, *_ = job.actions(card, list(dict.fromkeys(coupling.chi for coupling in wanted)))
    solver = None
    if action.tadpole != "none":
        own = job.ranks.on_root(lambda: third_order.own(card, job.out, job.reporter))
        solver = Solver(job, action, card.predict.unit_u_t, own)
    rows, loops, failures = [], [], []
    for coupling in wanted:
        try:
            row = _row(card, job, solver, coupling)
        except NoSolutionError as cause:
            advice = (
                "a larger beta0" if coupling.beta_is_bare else "a larger beta, or the bare beta0"
            )
            failures.append(
                f"There is no solution at {coupling}: {cause}. Use {advice}, or tune the factors "
                "with `tadcli evolve`."
            )
            continue
        loops = loop_coefficients(card.action.at(row["chi"]), row["beta"], row["u_s"], row["u_t"])
        rows.append(row | {loop["name"]: loop.pop("coefficient") for loop in loops})
    return job.finish("predict", card, rows, {"loops": loops}, failures)
