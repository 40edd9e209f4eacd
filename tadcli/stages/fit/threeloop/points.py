"""The measurements that a three-loop fit is offered, and why any of them is left out.

A point is a flat row with the rescaled `beta` and `chi`, u_s, u_t, their errors and correlation,
a `name` for messages, and `left_out`: the reason, or None.
"""

import math
from pathlib import Path

from tadcli.card import Card
from tadcli.errors import InputError
from tadcli.runtime.progress import Reporter
from tadcli.stages.fit.threeloop.stored_chains import MEASURED, stored_chains
from tadcli.storage.measurements import read_measurements
from tadcli.storage.results import Row
from tadcli.theory.symmetry import is_isotropic
from tadcli.theory.tadpole import beta_of_beta10, rescaled

#: A point's doubt that is also warned of.
STEP_BIAS = "Langevin step not extrapolated"

_ORDERED_DEVIATIONS = 3.0


def _in_usual_columns(card: Card, path: Path, row: Row) -> Row:
    """A row that gives beta10 or u0, with beta, u_s and u_t."""
    if "beta10" in row and not {"beta", "beta0"} & row.keys():
        row = row | {"beta": beta_of_beta10(row["beta10"], card.action.colours)}
    if "u_s" in row:
        return row
    chi = row.get("chi") or row.get("chi0") or card.action.chi0 or card.action.chi[0]
    if not is_isotropic(card.action.at(chi)):
        raise InputError(
            f"{path}, line {row['line']}: u0 is the factor of an isotropic action, and the "
            "card's is not one. Give u_s and u_t."
        )
    both = {f"u_{d}{end}": row[f"u0{end}"] for d in "st" for end in ("", "_err")}
    return row | both | {"u_correlation": 1.0}


def _from_table(card: Card, path: Path, reporter: Reporter) -> list[Row]:
    table, action = read_measurements(path), card.action
    for note in table.notes:
        reporter.note(note)
    if len(action.chi) > 1 and not all({"chi", "chi0"} & row.keys() for row in table.rows):
        raise InputError(f"[action] chi lists several values, so {path} needs a column chi.")
    points = []
    for row in table.rows:
        row = _in_usual_columns(card, path, row)
        factors = (row["u_s"], row["u_t"]) if action.tadpole != "none" else (1.0, 1.0)
        chi0 = row.get("chi0", action.chi0)
        beta, chi = rescaled(row.get("beta0", math.nan), chi0 or math.nan, *factors)
        if "chi0" not in row and (chi0 is None or "chi" in action.model_fields_set):
            chi = action.chi[0]
        points.append({"beta": beta, "chi": chi, "name": f"{path.name}, line {row['line']}"} | row)
    return points


def _is_disordered(point: Row) -> bool:
    """Lines too small to show their sector one by one have a positive mean in the vacuum's."""
    return point.get("tunnelled") is None and any(
        point[key] < _ORDERED_DEVIATIONS * (point.get(f"{key}_err") or 0)
        for key in point
        if key.startswith("polyakov_") and key.endswith("_re")
    )


def _fault(card: Card, point: Row) -> str | None:
    sector_matters = not point.get("in_best_sector")
    if sector_matters and point.get("tunnelled"):
        return "it tunnelled out of the vacuum's centre sector"
    # The sector lowers the link by O(1/L²), but no plaquette depends on it.
    if (
        sector_matters
        and card.action.tadpole != "plaquette"
        and not card.fit.keep_disordered
        and _is_disordered(point)
    ):
        return "its Polyakov lines do not stay in the vacuum's centre sector"
    if point.get("self_consistent") is False:
        return "it is not self-consistent"
    if point.get("thermalised") is False:
        return "it is not thermalised"
    if not all(point.get(key) for key in MEASURED):
        return "it has too few measurements of u for an error"
    return None


def _doubts(point: Row) -> list[str]:
    """What is worth knowing about a point that is kept."""
    doubts = {
        "centre sector unresolved": point.get("tunnelled", False) is None
        and not point.get("in_best_sector"),
        "too short for a sure error": point.get("long_enough") is False,
        STEP_BIAS: bool(point.get("step")),
    }
    return [doubt for doubt, applies in doubts.items() if applies]


def points(card: Card, out: Path, reporter: Reporter) -> list[Row]:
    """From the card's table if it names one, and else from the stored chains, in order of β."""
    data = card.fit.data
    found = _from_table(card, data, reporter) if data else stored_chains(card, out, reporter)
    return [
        {key: point.get(key) for key in ("name", "chain", "beta", "chi", *MEASURED)}
        | {"u_correlation": point.get("u_correlation") or 0.0}
        | {"left_out": _fault(card, point), "doubts": _doubts(point)}
        for point in sorted(found, key=lambda point: point["beta"])
    ]
