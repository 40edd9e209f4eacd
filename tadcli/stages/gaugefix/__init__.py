"""`gaugefix`: Landau gauge and the mean link, for a card's saved fields or for any files."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from tadcli.card import Card
from tadcli.ensemble.each_field import on_each_field
from tadcli.ensemble.landau import LandauFixing
from tadcli.stages.common.job import Job
from tadcli.stages.gaugefix.sources import sources
from tadcli.storage.results import Result, Row


def _means(rows: list[Row]) -> list[Row]:
    """The mean over the fields of each chain. Outside files need not be one ensemble."""
    chains = [
        list(fields) for chain, fields in groupby(rows, lambda row: row.get("chain")) if chain
    ]
    if not chains:
        return []
    from tadcli.statistics.autocorrelation import correlation, estimate

    means = []
    for fields in chains:
        row = {key: fields[0][key] for key in ("chain", "beta", "chi")} | {"fields": len(fields)}
        found = {
            key: estimate([field[key] for field in fields]) for key in ("plaquette", "u_s", "u_t")
        }
        for key, mean in found.items():
            row |= {key: mean.value, f"{key}_err": mean.error}
        means.append(row | {"u_correlation": correlation(found["u_s"], found["u_t"])})
    return means


def run(card: Card, job: Job, files: Sequence[Path] = (), ignore_checksum: bool = False) -> Result:
    """A field that is damaged or does not converge is one of the result's `failures`."""
    wanted = job.ranks.on_root(lambda: sources(card, job.out, files))
    task, folder = LandauFixing(card.gaugefix.settings(), card.gaugefix.save), job.out / "gaugefix"
    with job.holding(folder):
        outcomes = on_each_field(task, wanted, folder / "records", job, ignore_checksum)
    rows = [
        {"file": str(source.path), **source.labels, **fixed.row()}
        | ({"fixed_file": str(source.target)} if source.target else {})
        for source, (fixed, _, _) in zip(wanted, outcomes, strict=True)
        if fixed
    ]
    failures = [outcome.failure for outcome in outcomes if outcome.failure]
    details = {
        "means": job.ranks.on_root(lambda: _means(rows)),
        "warnings": [warning for outcome in outcomes for warning in outcome.warnings],
    }
    return job.finish("gaugefix", card, rows, details, failures)
