"""`nspt`: the series of the links, plaquettes and tadpole factors, by stochastic simulation."""

from tadcli import limits
from tadcli.card import Card
from tadcli.card.sections.quarks import refuse_quarks
from tadcli.errors import InputError
from tadcli.stages.common.functional import warn_of_standard_functional
from tadcli.stages.common.job import Job
from tadcli.stochastic.study import Study, StudySettings, studies_folder
from tadcli.storage.results import Result, Row


def _check_inputs(card: Card, job: Job) -> None:
    refuse_quarks(card.quarks, "nspt")
    if card.action.colours > limits.SIMULATED_COLOURS:
        raise InputError(
            f"[action] colours = {card.action.colours} cannot be simulated: "
            f"the limit is {limits.SIMULATED_COLOURS}."
        )
    if card.nspt.volume == "lattice" and not card.lattice.twist:
        raise InputError(
            "[lattice] twist = 0 has zero modes, on which stochastic perturbation theory does not "
            'converge. Use twist = 2, 3 or 4, or [nspt] volume = "infinite".'
        )
    warn_of_standard_functional(card, job, "nspt")
    if card.action.chi0 not in (None, 1.0) and "chi" not in card.action.model_fields_set:
        job.reporter.warn("[action] chi0 is not used: the series is at the rescaled chi = 1.")


def settings_of(card: Card) -> StudySettings:
    lattice = (tuple(card.lattice.size), card.lattice.twist)
    keys = card.nspt.model_dump(include=set(StudySettings._fields))
    return StudySettings(lattice if card.nspt.volume == "lattice" else None, **keys)


def progress_rows(card: Card, job: Job) -> list[Row]:
    """For `status`: a row for each stored chain."""
    studies = [Study(card.action.at(chi), settings_of(card), job.out) for chi in card.action.chi]
    chains = (study.progress(each, job.reporter) for study in studies for each in study.stored())
    return [chain._asdict() | {"saved_fields": 0} for chain in chains]


def run(card: Card, job: Job) -> Result:
    _check_inputs(card, job)
    studies = [Study(action, settings_of(card), job.out) for action in job.actions(card)]
    # numba and pyerrors each take about a second to import, so nothing waits for them needlessly.
    from tadcli.stochastic.rounds import run_study

    with job.holding(studies_folder(job.out)):
        for study in studies:
            job.ranks.on_root(study.require_same_chains)
        reports = [run_study(study, job) for study in studies]
        details = {
            "actions": [study.action.describe() for study in studies],
            "studies": [report.details() for report in reports],
            "warnings": [warning for report in reports for warning in report.warnings],
        }
        return job.finish("nspt", card, [report.row() for report in reports], details)
