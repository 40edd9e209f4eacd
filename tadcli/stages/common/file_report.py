"""What was taken from another code's input file, and whether its factors are self-consistent."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tadcli.card import Card
from tadcli.card.codes.understanding import Understanding
from tadcli.runtime.progress import Reporter
from tadcli.storage.results import Row
from tadcli.theory.codes.matching import CodedRun
from tadcli.theory.codes.reading.found import FoundRun
from tadcli.theory.tadpole import PLAQUETTE_POWERS, Scheme

_DEVIATIONS = 3
# A factor in an input file has usually been rounded, and to no fewer than three decimals.
_FEWEST_DECIMALS = 3
# Agreement within more than this would not tell one action from another.
_WIDEST_AGREEMENT = 0.005
# The powers of u_s and u_t in each factor.
_POWERS = {"u_s": (1, 0), "u_t": (0, 1), "u0": (3 / 4, 1 / 4)}


def is_files_coupling(found: FoundRun, coded: CodedRun) -> bool:
    pairs = (coded.beta, found.beta), (coded.xi, found.xi)
    return all(math.isclose(*pair, rel_tol=1e-7) for pair in pairs)


def _taken(found: FoundRun) -> Iterator[tuple[str, str]]:
    if "action" not in found.assumed:
        yield "action", found.action.name + ("" if found.c1 is None else f", c1 = {found.c1:.7g}")
    yield "beta", f"{found.beta:.9g}"
    if found.xi != 1:
        yield "anisotropy", f"{found.xi:.9g}"
    yield from ((name, f"{value:.9g}") for name, value in found.factors.items())
    for quark in found.quarks:
        others = (f"{key} {it}" for key, it in quark.items() if key not in ("flavours", "action"))
        yield "quarks", ", ".join([f"{quark['flavours']} {quark['action']}", *others])
    if found.size:
        yield "lattice", "×".join(map(str, found.size))


def _assumed(card: Card, understood: Understanding, found: FoundRun) -> dict[str, str]:
    assumed = dict(found.assumed)
    if found.factors and not found.tadpole and card.action.tadpole == "plaquette":
        assumed["tadpole"] = "The tadpole factors come from the plaquette, as is the custom."
    if not understood.code.is_only_su3 and "colours" not in card.action.model_fields_set:
        assumed["colours"] = "The gauge group is SU(3)."
    overruled = understood.overruled | ({"epsilon"} if "quarks" in understood.overruled else set())
    return {subject: text for subject, text in assumed.items() if subject not in overruled}


def factor_in(row: Row, name: str, scheme: Scheme) -> tuple[float, float] | None:
    """A factor with its error: the row's own, or else a product of powers of its columns.

    Their relative errors are added, as if they were fully correlated. One field has no error: NaN.
    """
    powers = np.array(_POWERS[name], float)
    if row.get(name):
        columns, powers = [name], np.ones(1)
    elif row.get("u_s"):
        columns = ["u_s", "u_t"]
    elif scheme == "plaquette":
        columns, powers = ["plaquette_ss", "plaquette_st"], powers @ PLAQUETTE_POWERS
    else:
        columns = ["link_s", "link_t"]
    values, errors = (
        np.array([row.get(column + end) for column in columns], float) for end in ("", "_err")
    )
    if not np.all(values > 0):
        return None
    value = float(np.prod(values**powers))
    return value, value * float(np.abs(powers) @ (errors / values))


def _comparisons(card: Card, found: FoundRun, row: Row) -> Iterator[Row]:
    """`agrees` is None if the answer is too rough to tell."""
    for name, given in found.factors.items():
        answer = factor_in(row, name, card.action.tadpole)
        if answer is None or not answer[1] > 0 or (name == "u_t" and card.action.unit_u_t):
            continue
        decimals = max(len(repr(given).partition(".")[2]), _FEWEST_DECIMALS)
        is_bound = row.get("source") == "series"
        allowed = (1 if is_bound else _DEVIATIONS) * answer[1] + 0.5 * 10.0**-decimals
        agrees = abs(answer[0] - given) <= allowed
        yield {
            "factor": name,
            "file": given,
            "answer": answer[0],
            "answer_err": answer[1],
            "agrees": None if agrees and allowed > _WIDEST_AGREEMENT else agrees,
        }


def file_report(
    card: Card, understood: Understanding, found: FoundRun, rows: list[Row], reporter: Reporter
) -> dict[str, Any]:
    """`rows` are those at the file's coupling. What could make the answer wrong is a warning."""
    assumed = _assumed(card, understood, found)
    for subject in ("action", "quarks"):
        if subject in assumed:
            reporter.warn(f"Assumed for {understood.path}: {assumed[subject]}")
    rows = rows if card.action.tadpole != "none" else []
    comparisons = [each for row in rows for each in _comparisons(card, found, row)]
    for each in comparisons:
        if each["agrees"] is False:
            reporter.warn(
                f"{each['factor']} = {each['file']:g} in {understood.path} is not self-consistent: "
                f"it is {each['file'] - each['answer']:+.2g} from the answer, whose error is "
                f"{each['answer_err']:.1g}."
            )
    return {
        "path": str(understood.path),
        "taken": [
            {"subject": subject, "value": value, "used": subject not in understood.overruled}
            for subject, value in _taken(found)
        ],
        "assumed": list(assumed.values()),
        "comparisons": comparisons,
    }
