"""The factors around a prediction as functions of β, with whatever has been measured there."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tadcli.card import Card
from tadcli.errors import DamagedFileError
from tadcli.series.self_consistent import NoSolutionError
from tadcli.stages.common.job import Job
from tadcli.stages.common.matching import other_theory
from tadcli.stages.predict.couplings import as_given, couplings
from tadcli.stages.predict.from_series import predicted_row
from tadcli.stages.predict.predictor import Predictor
from tadcli.stages.predict.rows import factor_row
from tadcli.storage.results import Result, Row, load_result
from tadcli.theory.coupling import Coupling

_POINTS = 48
# Of the smallest and the largest β that were asked for.
_RANGE = 0.75, 1.5
_SAME_CHI = 0.01


class Curves(NamedTuple):
    """Rows as `predict` gives them, by where they come from. `key` is the β that was given."""

    key: str
    coupling: Coupling
    lines: dict[str, list[Row]]
    points: dict[str, list[Row]]


def _atlas_points(predictor: Predictor) -> Iterator[Row]:
    action = predictor.action
    for point in predictor.atlas_points:
        u, errors = (np.array([point[f"u_{d}{end}"] for d in "st"]) for end in ("", "_err"))
        coupling = Coupling(point["beta0"] / u[0] ** 3 / u[1], point["chi"], False, False)
        yield factor_row(action, coupling, u, np.diag(errors**2))


def _stored_points(card: Card, job: Job, stage: str) -> list[Row]:
    with suppress(DamagedFileError):
        if (result := load_result(job.out, stage)) and not other_theory(result, card):
            rows = [row for row in result.rows if row.get("self_consistent") is not False]
            return [{"beta10": 5 * row["beta"] / card.action.colours} | row for row in rows]
    return []


def curves(card: Card, job: Job, result: Result) -> Curves:
    """At the first anisotropy of a prediction. All ranks must call."""
    wanted = couplings(card)
    first, (key, _) = wanted[0], as_given(card, wanted[0])
    chi_key = "chi0" if first.chi_is_bare else "chi"
    lines: dict[str, list[Row]] = {"series": [], "atlas": []}
    points = {"predicted": result.rows}
    if not card.quarks and card.action.tadpole != "none":
        predictor, betas = (
            Predictor(card, job, replace(card.action.at(1.0), unit_u_t=card.predict.unit_u_t)),
            [each.beta for each in wanted],
        )
        for beta in np.geomspace(_RANGE[0] * min(betas), _RANGE[1] * max(betas), _POINTS).tolist():
            coupling = first._replace(beta=beta)
            with suppress(NoSolutionError):
                lines["series"].append(predicted_row(predictor.from_series(coupling)))
            with suppress(NoSolutionError):
                found = predictor.from_atlas(coupling)
                lines["atlas"].append(
                    factor_row(predictor.action, coupling, found.u, found.covariance)
                )
        points["atlas"] = list(_atlas_points(predictor))
    # Our own simulations are quenched.
    for stage in () if card.quarks else ("tune", "evolve"):
        points[stage] = job.ranks.on_root(partial(_stored_points, card, job, stage))

    def is_on_the_curve(row: Row) -> bool:
        return bool(row.get("u_s") and row.get(key) and row.get(chi_key)) and (
            abs(math.log(row[chi_key] / first.chi)) < _SAME_CHI
        )

    kept = {name: list(filter(is_on_the_curve, rows)) for name, rows in points.items()}
    return Curves(key, first, lines, kept)
