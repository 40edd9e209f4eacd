"""`gaugefix`: Landau gauge and the mean link, for a card's saved fields or for any files."""

from collections.abc import Sequence
from pathlib import Path

from tadcli.card import Card
from tadcli.ensemble.each_field import Source, on_each_field
from tadcli.ensemble.grouping import Member, Survey, ensembles
from tadcli.ensemble.landau import FixedField, LandauFixing
from tadcli.observables.summary import with_errors
from tadcli.stages.common.job import Job
from tadcli.stages.gaugefix.sources import sources
from tadcli.storage.fields import open_field
from tadcli.storage.results import Result, Row


def _means(fixed: list[tuple[Source, FixedField]]) -> list[Row]:
    """The mean over each chain's fields, and over outside files that seem to be one ensemble."""
    rows = {source.path: field.row() for source, field in fixed}
    members = []
    for source, field in fixed:
        info = open_field(source.path, True, source.expected).info
        members.append(Member(source, Survey.of(info, field.chi, field.plaquettes, field.lines)))
    groups = [it for it in ensembles(members) if it[1:] or it[0].source.labels]
    if not groups:
        return []
    from tadcli.statistics.autocorrelation import correlation, estimate

    means = []
    for group in groups:
        first, fields = group[0].source, [rows[member.source.path] for member in group]
        row = first.labels or {"ensemble": str(first.path)}
        found = {key: estimate([it[key] for it in fields]) for key in ("plaquette", "u_s", "u_t")}
        row = row | {"chi": fields[0]["chi"], "fields": len(fields)} | with_errors(found)
        means.append(row | {"u_correlation": correlation(found["u_s"], found["u_t"])})
    return means


def run(card: Card, job: Job, files: Sequence[Path] = (), ignore_checksum: bool = False) -> Result:
    """A field that is damaged or does not converge is one of the result's `failures`."""
    wanted = job.ranks.on_root(lambda: sources(card, job.out, files))
    task, folder = LandauFixing(card.gaugefix.settings(), card.gaugefix.save), job.out / "gaugefix"
    with job.holding(folder):
        outcomes = on_each_field(task, wanted, folder / "records", job, ignore_checksum)
    fixed = [(source, it.value) for source, it in zip(wanted, outcomes, strict=True) if it.value]
    rows = [
        {"file": str(source.path), **source.labels, **field.row()}
        | ({"fixed_file": str(source.target)} if source.target else {})
        for source, field in fixed
    ]
    failures = [outcome.failure for outcome in outcomes if outcome.failure]
    details = {
        "means": job.ranks.on_root(lambda: _means(fixed)),
        "warnings": [warning for outcome in outcomes for warning in outcome.warnings],
    }
    return job.finish("gaugefix", card, rows, details, failures)
