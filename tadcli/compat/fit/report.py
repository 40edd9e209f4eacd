from dataclasses import replace
from typing import Any

from tadcli.fits import report
from tadcli.fits.points import Point
from tadcli.fits.report import FEWEST_POINTS, doubts
from tadcli.storage.results import Row

__all__ = ["FEWEST_POINTS", "Study", "doubts"]


class Study(report.Study):
    """Its points are rows."""

    def report(self) -> tuple[Row, dict[str, list[Row]]]:
        rows: Any = self.points
        points = [Point._make(map(row.get, Point._fields)) for row in rows]
        return report.Study.report(replace(self, points=points))
