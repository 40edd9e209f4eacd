"""`gaugefix`: Landau gauge and the mean link, for a card's saved fields or for any files."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from tadcli.card import Card
from tadcli.errors import DamagedFileError, InputError
from tadcli.runtime.machine import field_bytes
from tadcli.runtime.sharing import require_room, share_out
from tadcli.stages.common.job import Job
from tadcli.stages.gaugefix.fixing import FieldOutcome, fix_or_recall
from tadcli.stages.gaugefix.sources import Source, sources
from tadcli.storage.fields import open_field, require_writable
from tadcli.storage.results import Result, Row

# A rise of the mean link that is well above the error of converged gauge fixing.
_REAL_RISE = 1e-6


def _checked_bytes(source: Source, form: str) -> int:
    """The size of a field that can be saved as asked. Damage is reported when its turn comes."""
    try:
        info = open_field(source.path, ignore_checksum=True, expected=source.expected).info
        if source.target:
            require_writable(form, info)
    except DamagedFileError:
        return 0
    except InputError as error:
        raise InputError(f"{source.path}: {error}") from None
    return field_bytes(info.size, info.colours)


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
    largest = job.ranks.on_root(lambda: max(_checked_bytes(s, card.gaugefix.save) for s in wanted))
    require_room(len(wanted), largest, job)
    with job.holding(job.out / "gaugefix"), job.reporter.task("Fields", len(wanted)) as advance:

        def work(source: Source, share: Job) -> FieldOutcome:
            record = fix_or_recall(source, card.gaugefix, share, ignore_checksum)
            advance(min(job.ranks.size, len(wanted)))
            return record

        records = share_out(wanted, largest, job, work, has_unsaved_work=False)
    rows = []
    for source, record in zip(wanted, records, strict=True):
        for warning in record.warnings:
            job.reporter.warn(warning)
        if record.failure:
            continue
        rows.append({"file": str(source.path), **source.labels, **record.row})
        if (record.row["centre_shift"] or 0) > _REAL_RISE:
            job.reporter.warn(
                f"{source.path}: the centre sector of its Polyakov loops "
                f"({record.row['centre_sector']}) lowers the mean link by "
                f"{record.row['centre_shift']:.2g}. "
                "To fix in the best sector, use --set gaugefix.centre=best."
            )
    failures = [record.failure for record in records if record.failure]
    return job.finish(
        "gaugefix", card, rows, {"means": job.ranks.on_root(lambda: _means(rows))}, failures
    )
