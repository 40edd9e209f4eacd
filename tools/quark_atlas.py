"""Make tadcli/data/quark_atlas.json: `tune` with sea quarks, along the presets' lines of masses.

python -m tools.quark_atlas [FOLDER] [--only milc-hisq u0]

The runs named u0 give the factors. Those named link, which take several times as long, then add the
Landau link to some of the points.
"""

from typing import NamedTuple

from tadcli.card import read_card
from tadcli.errors import ConvergenceError
from tadcli.prediction.from_quark_atlas import QUANTITIES
from tadcli.stages import tune
from tadcli.stages.common.job import Job
from tadcli.storage.results import Row
from tadcli.theory.presets import PRESETS
from tools.tables_of_runs import fill, rounded

#: 10/g², or β0 for hadspec. The first four of each span its range, which is enough for answers.
COUPLINGS = {
    "milc-hisq": (6.15, 6.7, 7.3, 5.6, 5.85, 6.4, 7.0),
    "milc-asqtad": (6.9, 7.35, 7.8, 6.5, 6.7, 7.1),
    "clqcd": (6.25, 6.5, 6.8, 6.0, 6.12, 6.37, 6.65),
    "hadspec": (1.5,),
}
#: Those at which the link is measured too. Three are enough for answers between them.
WITH_LINK = {
    "milc-hisq": (5.6, 6.4, 7.3),
    "milc-asqtad": (6.5, 7.1, 7.8),
    "clqcd": (6.25, 6.5, 6.8, 6.0),
    "hadspec": (1.5,),
}
PRECISION, CLOVER_PRECISION, LINK_PRECISION = 3e-4, 5e-4, 2e-3
# This allows a side of 8. One of 10 would reach 2e-3, in a few hours.
ANISOTROPIC_LINK_PRECISION = 4e-3
# The default seed is left for checks of the atlas.
_SEED = 1000
_SPANNING = 4


class Point(NamedTuple):
    action: str
    coupling: float
    with_link: bool = False

    def __str__(self) -> str:
        return f"{self.action} {self.coupling:g} {'link' if self.with_link else 'u0'}"

    def replaces(self, row: Row) -> bool:
        return (row["action"], row["coupling"]) == self[:2]

    def is_of(self, row: Row) -> bool:
        return self.replaces(row) and (bool(row.get("link_s")) or not self.with_link)

    @property
    def settings(self) -> list[str]:
        chi0 = PRESETS[self.action].chi0
        asked = [f"beta0={self.coupling}", f"chi0={chi0}"] if chi0 else [f"beta10={self.coupling}"]
        precision = PRECISION if PRESETS[self.action].quarks[0].is_staggered else CLOVER_PRECISION
        of_link = ANISOTROPIC_LINK_PRECISION if chi0 else LINK_PRECISION
        tuning = [f"precision={precision}", f"link_precision={of_link}", f"seed={_SEED}"]
        return [
            f"action.name={self.action}",
            *(f"predict.{setting}" for setting in asked),
            *(f"tune.{setting}" for setting in tuning + ["measure=link"] * self.with_link),
        ]


def points() -> list[Point]:
    every = [Point(action, each) for action, couplings in COUPLINGS.items() for each in couplings]
    every.sort(key=lambda it: COUPLINGS[it.action].index(it.coupling) >= _SPANNING)
    return every + [Point(action, it, True) for action, at in WITH_LINK.items() for it in at]


def tuned_row(point: Point, job: Job) -> Row:
    result = tune.run(read_card(None, point.settings), job)
    if result.failures:
        raise ConvergenceError(result.failures[0])
    (row,) = result.rows
    columns = [name + end for name in QUANTITIES if name in row for end in ("", "_err")]
    numbers = rounded({column: row[column] for column in (*columns, "u_s_volume")})
    place = {"action": point.action, "coupling": point.coupling}
    return place | numbers | {key: row[key] for key in ("lattice", "measurements")}


if __name__ == "__main__":
    fill("quark_atlas", __doc__, points(), tuned_row, replaces=Point.replaces)
