"""The coefficients as functions of χ: Table IV of hep-lat/0402033, and an accurate interpolation.

The table is fitted to the results that `oneloop` and `twoloop` left in the output folder. The
interpolation needs values of χ of its own, which it works out by the exact sum and stores.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.card import Card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.errors import DamagedFileError, InputError
from tadcli.perturbation.series import Request
from tadcli.perturbation.stored import series_rows, stored_series
from tadcli.series import anisotropy
from tadcli.series.anisotropy import FEWEST_ANISOTROPIES, INTERPOLATED_RANGE, Interpolation
from tadcli.stages.common.job import Job
from tadcli.stages.common.matching import other_settings, other_theory
from tadcli.storage.results import Result, Row, load_result

QUANTITIES = ("a1_s", "a1_t", "a2_s", "a2_t", "b2_s", "b2_t")

_INTERPOLATION_TOLERANCE = 1e-6
_NODE_TOLERANCE = 2e-7
_DEGREES = (12, 24)


def _unusable(card: Card, stored: Result) -> str | None:
    """Why a stored result cannot be fitted under this card."""
    divisors = ["action.unit_u_t"] if stored.stage == "twoloop" else []
    if reason := other_theory(stored, card) or other_settings(stored, card, *divisors):
        return f"is for another action: {reason}"
    section = stored.card[stored.stage]
    if section["observable"] != "link":
        return "is for a Wilson loop, and not the link"
    is_one_vegas_lattice = section["method"] == "vegas" and len(section["sizes"]) == 1
    if section["volume"] != "infinite" or is_one_vegas_lattice:
        return "is for a finite lattice, and not infinite volume"
    return None


def _stored_rows(card: Card, job: Job, stage: str) -> tuple[list[Row], str | None]:
    """A stage's rows, or none and the reason."""
    path = job.out / f"{stage}.json"
    stored = job.ranks.on_root(lambda: load_result(job.out, stage))
    if stored is None:
        return [], f"{path} is missing"
    columns = ["chi", *(QUANTITIES if stage == "twoloop" else QUANTITIES[:2])]
    columns += [f"{column}_err" for column in columns[1:]]
    try:
        if reason := _unusable(card, stored):
            return [], f"{path} {reason}"
        return [{column: float(row[column]) for column in columns} for row in stored.rows], None
    except (KeyError, TypeError, ValueError) as error:
        raise DamagedFileError(
            f"{path} is damaged ({error!r}). Run `tadcli {stage} CARD --out {job.out}` again."
        ) from error


def _data(card: Card, job: Job) -> list[Row]:
    """The two-loop rows, which hold a1 too, and the one-loop rows at any other χ."""
    rows, reason = _stored_rows(card, job, "twoloop")
    if not reason and len(rows) < FEWEST_ANISOTROPIES:
        reason = f"{job.out / 'twoloop.json'} has only {len(rows)}"
    if reason:
        enough = len(card.action.chi) >= FEWEST_ANISOTROPIES
        more = "" if enough else " --set 'action.chi=[1,1.5,2,3,4,6,8]'"
        raise InputError(
            f"The fit needs the two-loop mean link at {FEWEST_ANISOTROPIES} or more values of chi, "
            f"and {reason}. Run `tadcli twoloop CARD{more} --out {job.out}` first."
        )
    one_loop, reason = _stored_rows(card, job, "oneloop")
    if reason:
        job.reporter.note(f"{reason}, so a1 is taken from the two-loop results alone.")
    known = {row["chi"] for row in rows}
    return sorted(rows + [r for r in one_loop if r["chi"] not in known], key=lambda r: r["chi"])


def _columns(rows: Sequence[Row], quantity: str) -> NDArray[np.float64]:
    """χ, the value and its error."""
    names = "chi", quantity, f"{quantity}_err"
    return np.array([[row[name] for row in rows if quantity in row] for name in names])


def _interpolations(card: Card, job: Job) -> dict[str, Interpolation]:
    sea = sea_quarks(card.quarks)
    for degree in _DEGREES:
        actions = [card.action.at(chi) for chi in anisotropy.interpolation_nodes(degree).tolist()]
        requests = [Request(action, tolerance=_NODE_TOLERANCE, quarks=sea) for action in actions]
        rows, _ = series_rows(actions, stored_series(job, requests))
        curves = {name: Interpolation.through(*_columns(rows, name)) for name in QUANTITIES}
        error = max(curve.error for curve in curves.values())
        if error <= _INTERPOLATION_TOLERANCE:
            return curves
    job.reporter.warn(f"The interpolation in chi is good only to {error:.1e}.")
    return curves


def run(card: Card, job: Job) -> Result:
    data = _data(card, job)
    curves = _interpolations(card, job)
    rows = []
    for quantity in QUANTITIES:
        chis, values, errors = _columns(data, quantity)
        fit = anisotropy.paper_fit(chis, values, errors, has_constant=quantity.endswith("_s"))
        row: Row = {"quantity": quantity}
        for index, (value, error) in enumerate(zip(fit.coefficients, fit.errors, strict=True)):
            row |= {f"c{index}": float(value), f"c{index}_err": float(error)}
        row |= {"max_residual": fit.max_residual, "points": len(chis)}
        rows.append(row | {"interpolation_error": curves[quantity].error})
    details: dict[str, Any] = {
        "data": data,
        "interpolation": {quantity: curve.coefficients for quantity, curve in curves.items()},
        "interpolated_range": INTERPOLATED_RANGE,
    }
    return job.finish("fit", card, rows, details)
