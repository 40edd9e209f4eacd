"""`measure`: ensemble means on a card's saved fields, or on any files."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from tadcli.card import Card
from tadcli.card.sections.quarks import require_quarks_for
from tadcli.ensemble.coupling import alpha_of_ensemble
from tadcli.ensemble.measuring import MeasuredEnsemble, Measurer
from tadcli.observables.meters import Conditions
from tadcli.observables.summary import Summary
from tadcli.stages.common.chains import meter_settings
from tadcli.stages.common.fields import bare_quarks_for_files, field_sources
from tadcli.stages.common.job import Job
from tadcli.storage.results import Result, Row


def _summarised(ensembles: list[MeasuredEnsemble], each: bool) -> tuple[list[Row], Summary]:
    means, together = [], Summary(details={"histories": []})
    for ensemble in ensembles:
        found = ensemble.summary()
        means.append(found.columns)
        found.details["histories"] = [found.histories]
        together.add(found.labelled("ensemble", ensemble.name))
    if not each:
        return means, together
    together.details["means"] = means
    return [row for ensemble in ensembles for row in ensemble.field_rows()], together


def run(
    card: Card,
    job: Job,
    files: Sequence[Path] = (),
    ignore_checksum: bool = False,
    states_action: bool = True,
) -> Result:
    """A row for each ensemble, or each field. A damaged file is one of the result's `failures`.

    Without `states_action`, the card's action is only a stand-in.
    """
    require_quarks_for(card.measure.observables, card.quarks)
    sources = job.ranks.on_root(lambda: field_sources(card, job.out, files))
    measurer = Measurer(
        card.measure.observables,
        meter_settings(card),
        card.action.at(1.0),
        Conditions(quarks=tuple(entry.quark() for entry in card.quarks)),
        job.out / "measure" / "records",
        job,
        ignore_checksum,
        partial(bare_quarks_for_files, card),
    )
    with job.holding(job.out / "measure"):
        ensembles = measurer.run(sources)
    rows, found = job.ranks.on_root(lambda: _summarised(ensembles, card.measure.each))
    theory = measurer.action, measurer.conditions.quarks, states_action
    for ensemble, means in zip(ensembles, found.details.get("means", rows), strict=True):
        means |= alpha_of_ensemble(ensemble, means, *theory, job)
    for warning in found.warnings:
        job.reporter.warn(warning)
    return job.finish("measure", card, rows, found.details, measurer.failures + found.failures)
