"""The user's own results that `predict` can use: in the output folder, or named by the card."""

from pathlib import Path

from tadcli.card import Card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.errors import DamagedFileError, InputError
from tadcli.prediction.resources import FittedEnsembles, Resources
from tadcli.prediction.stored import POOR_FIT, ensembles_in, third_orders_in, tuned_in
from tadcli.runtime.progress import Reporter
from tadcli.series.third_order import ThirdOrder
from tadcli.stages.common.inputs import input_paths
from tadcli.stages.common.job import Job
from tadcli.stages.common.matching import card_of, newer_data, other_settings, other_theory
from tadcli.storage.results import Result, Row, load_result, read_result


def _warn_if_stale(result: Result, path: Path, reporter: Reporter) -> None:
    if change := newer_data(result, path.parent):
        reporter.warn(f"{path} is out of date: {change}. Run `tadcli {result.stage}` again.")


def _b3_of(path: Path, card: Card, reporter: Reporter) -> list[ThirdOrder]:
    """Raises InputError if the file is sound, but has no three-loop term for this action."""
    result = read_result(path)
    is_fit = result.stage == "fit" and card_of(result).fit.kind == "threeloop"
    if not (is_fit or result.stage == "nspt"):
        raise InputError(f"{path} is not the result of a three-loop fit, or of nspt.")
    if difference := other_theory(result, card):
        raise InputError(f"{path} is for another action, N or tadpole scheme: {difference}.")
    _warn_if_stale(result, path, reporter)
    found = third_orders_in(result, path)
    if not is_fit and (not found or card_of(result).action.unit_u_t):
        raise InputError(f"{path} has no three-loop term at infinite volume, with u_t free.")
    if is_fit and any(row["q"] < POOR_FIT for row in result.rows):
        reporter.warn(f"{path} has a poor fit, whose b3 is not used.")
    return found


def own_b3(card: Card, out: Path, reporter: Reporter) -> list[ThirdOrder]:
    found = []
    # The finished tune comes before these two.
    for path in filter(Path.is_file, input_paths("predict", card, out)[-2:]):
        try:
            found += _b3_of(path, card, reporter)
        except InputError as unsuitable:
            if card.predict.fit:
                raise
            reporter.note(f"{unsuitable} It is not used.")
    return found


def _own_ensembles(card: Card, path: Path, reporter: Reporter) -> FittedEnsembles | str:
    """The fit, or a sentence on why there is none. One that the user named must apply."""
    if not path.exists():
        return "The u0 of your own ensembles give a better one, with `tadcli fit --data FILE`."
    result, reason = read_result(path), "it is not a fit of ensembles with quarks"
    if result.stage == "fit" and "higher_orders" in result.details:
        quarks = card_of(result).quarks
        difference = other_theory(result, card.model_copy(update={"quarks": quarks}))
        found = difference or ensembles_in(result, path, sea_quarks(quarks))
        if not isinstance(found, str):
            _warn_if_stale(result, path, reporter)
            return found
        reason = found
    if card.predict.fit:
        raise InputError(f"The fit in {path} does not apply to this card: {reason}.")
    return f"The fit in {path} is not used: {reason}."


def _tuned(card: Card, out: Path, reporter: Reporter) -> list[Row]:
    try:
        result = load_result(out, "tune")
        if result is None or not result.rows:
            return []
        reason = other_theory(result, card) or other_settings(result, card, "predict.unit_u_t")
        if not reason:
            return tuned_in(result, out / "tune.json")
        reporter.note(f"{out / 'tune.json'} is not used: {reason}.")
    except DamagedFileError as damage:
        reporter.warn(f"{damage} It is not used.")
    return []


def resources_for(card: Card, job: Job) -> Resources:
    """All ranks must call."""
    section, fit = card.predict, input_paths("predict", card, job.out)[-1]
    is_named, reporter = bool(section.fit), job.reporter
    series_only = section.series or is_named or "order" in section.model_fields_set
    found = Resources(job, series_only, section.order, is_fit_named=is_named)
    if not series_only:
        found.tuned = job.ranks.on_root(lambda: _tuned(card, job.out, reporter))
    if card.action.tadpole == "none":
        if is_named:
            reporter.warn(f'{section.fit} is not used: with tadpole = "none", u is 1.')
    elif is_named and not job.ranks.on_root(fit.is_file):
        raise InputError(f"Cannot read {fit}: there is no such file. Run `tadcli fit` first.")
    elif not card.quarks:
        found.own_b3 = job.ranks.on_root(lambda: own_b3(card, job.out, reporter))
    elif series_only and not is_named:
        found.ensembles = "The series alone was asked for, so no fit of your ensembles is used."
    else:
        found.ensembles = job.ranks.on_root(lambda: _own_ensembles(card, fit, reporter))
    return found
