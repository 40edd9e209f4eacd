"""One field from its file to its row, as `stages.gaugefix.fixing` gave it."""

from typing import NamedTuple

from tadcli.card.sections.simulation import GaugefixSection
from tadcli.ensemble.each_field import Source, do_or_recall
from tadcli.ensemble.landau import LandauFixing
from tadcli.stages.common.job import Job
from tadcli.storage.results import Row


class FieldOutcome(NamedTuple):
    """A field has either a row or a `failure`."""

    row: Row
    warnings: list[str]
    failure: str | None = None


def fix_or_recall(
    source: Source, section: GaugefixSection, job: Job, ignore_checksum: bool
) -> FieldOutcome:
    task, records = LandauFixing(section.settings(), section.save), job.out / "gaugefix" / "records"
    fixed, warnings, failure = do_or_recall(task, source, records, job, ignore_checksum)
    saved = {"fixed_file": str(source.target)} if source.target else {}
    return FieldOutcome(fixed.row() | saved if fixed else {}, warnings, failure)
