from pathlib import Path

from tadcli.card import Card
from tadcli.fits.points import STEP_BIAS
from tadcli.runtime.progress import Reporter
from tadcli.stages.fit.threeloop import offered_points
from tadcli.storage.results import Row

__all__ = ["STEP_BIAS", "points"]


def points(card: Card, out: Path, reporter: Reporter) -> list[Row]:
    return [point._asdict() for point in offered_points(card, out, reporter)]
