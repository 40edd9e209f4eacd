"""`predict`: the self-consistent tadpole factors at infinite volume, without a simulation.

There is a row for each coupling that has a solution; the others are the result's `failures`.
"""

from collections.abc import Sequence
from dataclasses import replace

from tadcli.card import Card
from tadcli.prediction.answer import TadpoleFactors, rows_with_loops
from tadcli.prediction.resources import Resources
from tadcli.prediction.sources import best_answer
from tadcli.series.self_consistent import NoSolutionError
from tadcli.stages.common.job import Job
from tadcli.stages.predict.advice import Advice, as_typed, checked_theories
from tadcli.stages.predict.couplings import aims
from tadcli.stages.predict.own_results import resources_for
from tadcli.stages.predict.scales import scale_columns, theories_for
from tadcli.storage.results import Result
from tadcli.storage.scratch import writable_or_scratch
from tadcli.theory.coupling import CoupledAction


def answer_with_remarks(
    card: Card, job: Job, theory: CoupledAction, resources: Resources
) -> TadpoleFactors:
    """The best answer, whose doubts are reported."""
    found, at = best_answer(theory, resources), as_typed(card, theory.coupling)
    for say, remarks in ((job.reporter.warn, found.warnings), (job.reporter.note, found.notes)):
        for remark in remarks:
            say(f"At {at} {remark}.")
    return found


def run(
    card: Card, job: Job, card_arguments: Sequence[str] = (), advise_out: bool = False
) -> Result:
    """`card_arguments` are the words that name this card in a command that is advised.

    With `advise_out` that command names the job's folder, where `predict` then finds its result.
    """
    wanted = aims(card)
    theories, resources = [] if wanted else checked_theories(card, job), resources_for(card, job)
    with writable_or_scratch(job.out / "predict.json", job.ranks, job.reporter) as folder:
        resources.workspace = writing = replace(job, out=folder)
        advice = Advice(card, card_arguments, job.out if advise_out and folder == job.out else None)
        if wanted:
            job.actions(card, [1.0])
        answers, (aimed, failures) = [], theories_for(card, wanted, resources)
        for theory in theories or aimed:
            try:
                answers.append(answer_with_remarks(card, job, theory, resources))
            except NoSolutionError as cause:
                failures.append(advice.on_failure(theory, str(cause)))
        for warning in advice.on_rough(answers):
            job.reporter.warn(warning)
        rows, loops = rows_with_loops(answers)
        rows = [row | it.alpha_columns(writing) for row, it in zip(rows, answers, strict=True)]
        for row, it in zip(rows, answers, strict=True):
            row |= scale_columns(card, writing, it, aimed.get(it.theory))
        return writing.finish("predict", card, rows, {"loops": loops}, failures)
