"""`status`: what is done in an output folder, and what is left. It only reads."""

from contextlib import suppress
from pathlib import Path

from tadcli.card import Card
from tadcli.chains.recipe import ChainState, Recipe
from tadcli.chains.stored import chains_folder, difference, saved_fields, state_of
from tadcli.errors import DamagedFileError, InputError
from tadcli.stages.common.chains import chain_identity, recipes_if_any
from tadcli.stages.common.job import Job
from tadcli.stages.common.matching import STAGES, card_of, newer_data, other_card
from tadcli.stages.nspt import progress_rows
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.results import Result, Row, load_result


def _phase(recipe: Recipe, progress: ChainState, measurements: int) -> str:
    schedule = recipe.schedule
    if progress.measurements >= measurements:
        return "done"
    if progress.updates < schedule.frozen_at:
        return f"tuning, round {len(progress.rounds) + 1} of {schedule.tune_rounds}"
    return "thermalising" if progress.updates < schedule.length(0) else "measuring"


def _progress_row(card: Card, recipe: Recipe, job: Job) -> Row:
    folder, wanted = chains_folder(job.out) / recipe.name, card.evolve.measurements
    progress, state = ChainState(), "not started"
    try:
        if checkpoint := Checkpoints(folder).peek():
            progress = state_of(checkpoint)
            changes = difference(checkpoint, chain_identity(card, recipe))
            state = f"from another card: {changes}" if changes else _phase(recipe, progress, wanted)
    except DamagedFileError as damage:
        job.reporter.warn(str(damage))
        state = "damaged"
    return {
        "chain": recipe.name,
        "beta0" if recipe.is_bare else "beta": recipe.beta,
        "state": state,
        "updates": progress.updates,
        "updates_wanted": recipe.schedule.length(wanted),
        "measurements": progress.measurements,
        "measurements_wanted": wanted,
        "saved_fields": len(saved_fields(folder)),
    }


def _stage_row(stage: str, card: Card | None, job: Job) -> Row:
    """`listed` says whether the card has the stage's section, or the folder has its work."""
    folder = chains_folder(job.out) if stage == "evolve" else job.out / stage
    is_begun = folder.is_dir() or (job.out / f"{stage}.json").exists()
    row: Row = {"stage": stage, "state": "no result", "rows": None, "reason": None}
    row["listed"] = is_begun or bool(card and stage in card.model_fields_set)
    try:
        result = load_result(job.out, stage)
        if result is None:
            return row | {"reason": "it has begun, and has not finished" if is_begun else None}
        if card and (reason := other_card(result, card)):
            state = "done for other settings"
        elif reason := newer_data(result, job.out):
            state = "out of date"
        else:
            state = "done, with failures" if result.failures else "done"
    except DamagedFileError as damage:
        return row | {"state": "damaged", "reason": str(damage)}
    return row | {"state": state, "rows": len(result.rows), "reason": reason}


def run(card: Card, job: Job) -> Result:
    """A row for each chain, and in `details` the state of each stage's result."""
    chains = recipes_if_any(card)
    details = {
        "folder": str(job.out),
        "stages": [_stage_row(stage, card, job) for stage in STAGES],
    }
    rows = [_progress_row(card, recipe, job) for recipe in chains] + progress_rows(card, job)
    return Result("status", rows, card.model_dump(mode="json"), details)


def _stored_chain_row(folder: Path, wanted: int | None, job: Job) -> Row:
    row: Row = {"chain": folder.name, "state": "not started", "updates": 0, "measurements": 0}
    try:
        if checkpoint := Checkpoints(folder).peek():
            progress = state_of(checkpoint)
            is_done = wanted is not None and progress.measurements >= wanted
            row |= {"updates": progress.updates, "measurements": progress.measurements}
            row["state"] = "done" if is_done else "measuring" if progress.series else "preparing"
    except DamagedFileError as damage:
        job.reporter.warn(str(damage))
        row["state"] = "damaged"
    return row | {"measurements_wanted": wanted, "saved_fields": len(saved_fields(folder))}


def _stored_card(stage: str, out: Path) -> Card | None:
    with suppress(DamagedFileError):
        return card_of(result) if (result := load_result(out, stage)) else None
    return None


def survey(job: Job) -> Result:
    """As `run` with no card: what the folder holds, each result judged by its own card."""
    if not job.out.is_dir():
        raise InputError(f"There is no folder {job.out}.")
    evolved, stochastic = (_stored_card(stage, job.out) for stage in ("evolve", "nspt"))
    wanted = evolved.evolve.measurements if evolved else None
    folders = sorted(filter(Path.is_dir, chains_folder(job.out).glob("*")))
    rows = [_stored_chain_row(folder, wanted, job) for folder in folders]
    rows += progress_rows(stochastic, job) if stochastic else []
    stages = [_stage_row(stage, None, job) for stage in STAGES]
    return Result("status", rows, {}, {"folder": str(job.out), "stages": stages})
