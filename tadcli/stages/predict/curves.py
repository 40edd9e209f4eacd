"""The factors around a prediction as functions of β, with whatever has been measured there."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from tadcli.card import Card
from tadcli.errors import DamagedFileError
from tadcli.prediction.curves import curve, simulations_in_atlas
from tadcli.prediction.from_atlas import from_atlas
from tadcli.prediction.from_series import from_series
from tadcli.stages.common.job import Job
from tadcli.stages.common.matching import other_theory
from tadcli.stages.predict.couplings import as_given, coupled_actions
from tadcli.stages.predict.own_results import resources_for
from tadcli.storage.results import Result, Row, load_result
from tadcli.theory.coupling import Coupling

_SAME_CHI = 0.01


class Curves(NamedTuple):
    """Rows as `predict` gives them, by where they come from. `key` is the β that was given."""

    key: str
    coupling: Coupling
    lines: dict[str, list[Row]]
    points: dict[str, list[Row]]


def _stored_points(card: Card, job: Job, stage: str) -> list[Row]:
    with suppress(DamagedFileError):
        if (result := load_result(job.out, stage)) and not other_theory(result, card):
            rows = [row for row in result.rows if row.get("self_consistent") is not False]
            return [{"beta10": 5 * row["beta"] / card.action.colours} | row for row in rows]
    return []


def curves(card: Card, job: Job, result: Result) -> Curves:
    """At the first anisotropy of a prediction. All ranks must call."""
    theories, resources = (
        coupled_actions(card),
        replace(resources_for(card, job), series_only=False),
    )
    first, (key, _) = theories[0].coupling, as_given(card, theories[0].coupling)
    chi_key = "chi0" if first.chi_is_bare else "chi"
    lines: dict[str, list[Row]] = {"series": [], "atlas": []}
    if card.action.tadpole != "none":
        for name, source in ("series", from_series), ("atlas", from_atlas):
            lines[name] = [each.row() for each in curve(source, theories, resources)]
    atlas = [each.row() for each in simulations_in_atlas(theories[0])]
    points = {"predicted": result.rows, "atlas": atlas}
    # Our own simulations are quenched.
    for stage in () if card.quarks else ("tune", "evolve"):
        points[stage] = job.ranks.on_root(partial(_stored_points, card, job, stage))

    def is_on_the_curve(row: Row) -> bool:
        return bool(row.get("u_s") and row.get(key) and row.get(chi_key)) and (
            abs(math.log(row[chi_key] / first.chi)) < _SAME_CHI
        )

    kept = {name: list(filter(is_on_the_curve, rows)) for name, rows in points.items()}
    return Curves(key, first, lines, kept)
