"""`predict`: the self-consistent tadpole factors at infinite volume, without a simulation.

There is a row for each coupling that has a solution; the others are the result's `failures`.
"""

from collections.abc import Sequence

from tadcli.card import Card
from tadcli.prediction.answer import TadpoleFactors, rows_with_loops
from tadcli.prediction.resources import Resources
from tadcli.prediction.sources import best_answer
from tadcli.series.self_consistent import NoSolutionError
from tadcli.stages.common.job import Job
from tadcli.stages.predict.advice import as_typed, checked_theories, tune_command
from tadcli.stages.predict.own_results import resources_for
from tadcli.storage.results import Result
from tadcli.theory.coupling import CoupledAction


def answer_with_remarks(
    card: Card, job: Job, theory: CoupledAction, resources: Resources, command: str = ""
) -> TadpoleFactors:
    """The best answer, whose doubts are reported. `command` is the `tune` that does better."""
    found, at = best_answer(theory, resources), as_typed(card, theory.coupling)
    for say, remarks in ((job.reporter.warn, found.warnings), (job.reporter.note, found.notes)):
        for remark in remarks:
            say(f"At {at} {remark}.")
    if found.is_bound and theory.quarks:
        job.reporter.warn(
            f"With sea quarks, the answer at {at} is only a first guess from two loops, and the "
            f"true factors usually lie below it. {found.passed_over}"
        )
    elif found.is_bound and found.passed_over:
        job.reporter.warn(
            f"The answer at {at} is from the series alone, and its error is a bound. "
            f"{found.passed_over} For three or four digits, run\n  {command}"
        )
    return found


def run(card: Card, job: Job, card_arguments: Sequence[str] = ()) -> Result:
    """`card_arguments` are the words that name this card in a command that is advised."""
    theories, resources = checked_theories(card, job), resources_for(card, job)
    answers, failures = [], []
    for theory in theories:
        coupling = theory.coupling
        at, command = as_typed(card, coupling), tune_command(card, theory, card_arguments)
        try:
            answers.append(answer_with_remarks(card, job, theory, resources, command))
        except NoSolutionError as cause:
            larger = "beta0" if coupling.beta_is_bare else "beta, or the bare beta0"
            other_way = (
                "fit ensembles of your own near it with `tadcli fit --data`."
                if theory.quarks
                else f"simulate it:\n  {command}"
            )
            failures.append(
                f"There is no solution at {at}: {cause}. Use a larger {larger}, or {other_way}"
            )
    rows, loops = rows_with_loops(answers)
    rows = [row | answer.alpha_columns(job) for row, answer in zip(rows, answers, strict=True)]
    return job.finish("predict", card, rows, {"loops": loops}, failures)
