"""The factors around a prediction as functions of β, with whatever has been measured there."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from tadcli.card import Card
from tadcli.errors import DamagedFileError
from tadcli.prediction.curves import lines_through, simulations_in_atlas
from tadcli.runtime.progress import Reporter
from tadcli.stages.common.job import Job
from tadcli.stages.common.matching import other_theory
from tadcli.stages.predict.couplings import aims, as_given, coupled_actions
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


class _Silent(Reporter):
    def warn(self, message: str, *, any_rank: bool = False) -> None:
        pass


def _stored_points(card: Card, job: Job, stage: str) -> list[Row]:
    with suppress(DamagedFileError):
        if (result := load_result(job.out, stage)) and not other_theory(result, card):
            if stage == "fit":
                ensembles = result.details.get("ensembles", ())
                return [row | {"u_s_err": row["u0_err"]} for row in ensembles]
            rows = [row for row in result.rows if row.get("self_consistent") is not False]
            return [{"beta10": 5 * row["beta"] / card.action.colours} | row for row in rows]
    return []


def curves_by_chi(card: Card, job: Job, result: Result) -> list[Curves]:
    """For each anisotropy of a prediction. All ranks must call."""
    if wanted := aims(card):
        found = (Coupling(row["beta0"], row["chi0"], True, True) for row in result.rows)
        theories = [replace(wanted[0].theory, coupling=coupling) for coupling in found]
    else:
        theories = coupled_actions(card)
    # The prediction has already warned about the user's results.
    resources = resources_for(card, replace(job, reporter=_Silent()))
    resources.workspace, (key, _) = job, as_given(card, theories[0].coupling)
    chi_key = "chi0" if theories[0].coupling.chi_is_bare else "chi"
    points = {
        "predicted": result.rows,
        "atlas": [it.row() for it in simulations_in_atlas(theories[0])],
    }
    for stage in "tune", "evolve", "fit":
        points[stage] = job.ranks.on_root(partial(_stored_points, card, job, stage))

    def at_chi(chi: float) -> Curves:
        def is_on_the_curve(row: Row) -> bool:
            is_whole = row.get("u_s") and row.get(key) and row.get(chi_key)
            return bool(is_whole and abs(math.log(row[chi_key] / chi)) < _SAME_CHI)

        group = [theory for theory in theories if theory.coupling.chi == chi]
        lines = lines_through(group, resources)
        rows = {name: [each.row() for each in line] for name, line in lines.items()}
        kept = {name: list(filter(is_on_the_curve, found)) for name, found in points.items()}
        return Curves(key, group[0].coupling, rows, kept)

    return list(map(at_chi, dict.fromkeys(theory.coupling.chi for theory in theories)))


def curves(card: Card, job: Job, result: Result) -> Curves:
    """At the first anisotropy."""
    return curves_by_chi(card, job, result)[0]
