"""`status`: what is done in a card's output folder, and what is left. It only reads."""

from tadcli.card import Card
from tadcli.chains.recipe import ChainState, Recipe
from tadcli.chains.stored import chains_folder, difference, saved_fields, state_of
from tadcli.errors import DamagedFileError
from tadcli.stages.common.chains import chain_identity, recipes_if_any
from tadcli.stages.common.job import Job
from tadcli.stages.common.matching import STAGES, newer_data, other_card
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


def _stage_row(stage: str, card: Card, job: Job) -> Row:
    row: Row = {"stage": stage, "state": "no result", "rows": None, "reason": None}
    try:
        result = load_result(job.out, stage)
        if result is None:
            return row
        if reason := other_card(result, card):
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
