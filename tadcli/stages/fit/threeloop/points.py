"""The measurements that a three-loop fit is offered, and why any of them is left out.

A point is a flat row with the rescaled `beta` and `chi`, u_s, u_t, their errors and correlation,
a `name` for messages, and `left_out`: the reason, or None.
"""

import math
from pathlib import Path

from tadcli.card import Card
from tadcli.errors import DamagedFileError, InputError
from tadcli.runtime.progress import Reporter
from tadcli.storage.measurements import read_measurements
from tadcli.storage.results import Result, Row, load_result
from tadcli.theory.tadpole import rescaled

#: A point's doubt that is also warned of.
STEP_BIAS = "Langevin step not extrapolated"

_MEASURED = ("u_s", "u_s_err", "u_t", "u_t_err")
_CONSISTENT_DEVIATIONS = 4.0
_ORDERED_DEVIATIONS = 3.0


def _from_table(card: Card, path: Path, reporter: Reporter) -> list[Row]:
    table, action = read_measurements(path), card.action
    for note in table.notes:
        reporter.note(note)
    if len(action.chi) > 1 and not all({"chi", "chi0"} & row.keys() for row in table.rows):
        raise InputError(f"[action] chi lists several values, so {path} needs a column chi.")
    points = []
    for row in table.rows:
        factors = (row["u_s"], row["u_t"]) if action.tadpole != "none" else (1.0, 1.0)
        chi0 = row.get("chi0", action.chi0)
        beta, chi = rescaled(row.get("beta0", math.nan), chi0 or math.nan, *factors)
        if "chi0" not in row and (chi0 is None or "chi" in action.model_fields_set):
            chi = action.chi[0]
        points.append({"beta": beta, "chi": chi, "name": f"{path.name}, line {row['line']}"} | row)
    return points


def _stored(card: Card, out: Path, stage: str) -> Result | None:
    """A stage's result, which must be for the card's action and lattice."""
    result = load_result(out, stage)
    if result is None:
        return None
    wanted = card.model_dump(mode="json")
    keys = {"action": ("name", "loops", "colours", "tadpole"), "lattice": ("size", "twist")}
    for section, names in keys.items():
        for name in names:
            if result.card.get(section, {}).get(name) != wanted[section][name]:
                raise InputError(
                    f"{out / stage}.json was made with another [{section}] {name} than the "
                    "card's. Restore the card, or choose another --out."
                )
    return result


def _require_improved_gauge(card: Card, result: Result) -> None:
    functional = result.card.get("gaugefix", {}).get("functional")
    if card.action.tadpole != "plaquette" and functional == "standard":
        raise InputError(
            f'{result.stage} fixed the gauge with functional = "standard", whose mean link does '
            'not have the calculated series. Measure it with functional = "improved".'
        )


def _with_fixed_links(chain: Row, means: list[Row]) -> Row:
    """A chain with the links of its saved fields, and its self-consistency judged by those."""
    mean = next((mean for mean in means if mean["chain"] == chain["chain"]), {})
    point: Row = chain | {key: mean.get(key) for key in (*_MEASURED, "u_correlation")}
    if chain.get("self_consistent") is None and all(point[key] for key in _MEASURED):
        point["self_consistent"] = all(
            abs(point[u] - given) <= _CONSISTENT_DEVIATIONS * point[f"{u}_err"]
            for u in ("u_s", "u_t")
            if (given := chain.get(f"{u}_in"))
        )
    return point


def _from_stages(card: Card, out: Path) -> list[Row]:
    evolved = _stored(card, out, "evolve")
    if evolved is None:
        raise InputError(
            f"There is nothing to fit in {out}. Run `tadcli evolve` to its end first, or name a "
            "table of measurements as [fit] data."
        )
    if not all({"beta", "chi", "chain"} <= row.keys() for row in evolved.rows):
        raise DamagedFileError(f"{out / 'evolve.json'} is damaged: a row has no coupling.")
    source, chains = card.fit.source, evolved.rows
    if source == "gaugefix" and card.action.tadpole == "plaquette":
        raise InputError('[fit] source = "gaugefix" gives links, and the card\'s u are plaquettes.')
    if source == "evolve" or (source == "auto" and any(chain.get("u_s") for chain in chains)):
        _require_improved_gauge(card, evolved)
    else:
        fixed = _stored(card, out, "gaugefix")
        if fixed is None or not fixed.details.get("means"):
            raise InputError(
                f'No mean link is stored in {out}. Add "link" to [evolve] measure, or run '
                "`tadcli gaugefix` on fields saved with [evolve] save_every."
            )
        _require_improved_gauge(card, fixed)
        # Saved fields belong to one Langevin step each, not to the extrapolated row.
        chains = evolved.details.get("steps") or chains
        chains = [_with_fixed_links(chain, fixed.details["means"]) for chain in chains]
    return [chain | {"name": chain["chain"]} for chain in chains]


def _is_disordered(point: Row) -> bool:
    """Lines too small to show their sector one by one have a positive mean in the vacuum's."""
    return point.get("tunnelled") is None and any(
        point[key] < _ORDERED_DEVIATIONS * (point.get(f"{key}_err") or 0)
        for key in point
        if key.startswith("polyakov_") and key.endswith("_re")
    )


def _fault(card: Card, point: Row) -> str | None:
    if point.get("tunnelled"):
        return "it tunnelled out of the vacuum's centre sector"
    # The sector lowers the link by O(1/L²), but no plaquette depends on it.
    if (
        card.action.tadpole != "plaquette"
        and not card.fit.keep_disordered
        and _is_disordered(point)
    ):
        return "its Polyakov lines do not stay in the vacuum's centre sector"
    if point.get("self_consistent") is False:
        return "it is not self-consistent"
    if point.get("thermalised") is False:
        return "it is not thermalised"
    if not all(point.get(key) for key in _MEASURED):
        return "it has too few measurements of u for an error"
    return None


def _doubts(point: Row) -> list[str]:
    """What is worth knowing about a point that is kept."""
    doubts = {
        "centre sector unresolved": point.get("tunnelled", False) is None,
        "too short for a sure error": point.get("long_enough") is False,
        STEP_BIAS: bool(point.get("step")),
    }
    return [doubt for doubt, applies in doubts.items() if applies]


def points(card: Card, out: Path, reporter: Reporter) -> list[Row]:
    data = card.fit.data
    found = _from_table(card, data, reporter) if data else _from_stages(card, out)
    return [
        {key: point.get(key) for key in ("name", "chain", "beta", "chi", *_MEASURED)}
        | {"u_correlation": point.get("u_correlation") or 0.0}
        | {"left_out": _fault(card, point), "doubts": _doubts(point)}
        for point in sorted(found, key=lambda point: point["beta"])
    ]
