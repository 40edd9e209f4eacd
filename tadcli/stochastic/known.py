"""The orders beyond two loops that `nspt` has found for an action, for a fit to take as known."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.storage.results import Row, load_result, plain
from tadcli.storage.shipped import rows_for
from tadcli.theory.actions import Action


class KnownOrders(NamedTuple):
    """b3, b4, … of the scheme's factors, a row each, with a column for u_s and for u_t.

    With `tadpole = "none"` they are the Landau link's. Unless `on_lattice`, the volume is infinite.
    """

    b: NDArray[np.float64]
    errors: NDArray[np.float64]
    on_lattice: bool
    source: str


def _orders(columns: list[tuple[Row, str]], on_lattice: bool, source: str) -> KnownOrders | None:
    """From each order's row, and the start of its columns' names."""
    b, errors = (
        np.array([[row[f"{name}_{end}{suffix}"] for end in "st"] for row, name in columns])
        for suffix in ("", "_err")
    )
    return KnownOrders(b, errors, on_lattice, source) if columns else None


def _from_result(
    action: Action, size: tuple[int, ...], twist: int, out: Path
) -> KnownOrders | None:
    result = load_result(out, "nspt")
    wanted = plain(action.describe())
    if result is None or wanted not in result.details["actions"]:
        return None
    row = result.rows[result.details["actions"].index(wanted)]
    on_lattice = row["volume"] != "infinite"
    if on_lattice and result.card["lattice"] != {"size": list(size), "twist": twist}:
        return None
    letter = "b" if action.tadpole == "none" else "u_b"
    columns = [(row, f"{letter}{order}") for order in range(3, row["loops"] + 1)]
    return _orders(columns, on_lattice, str(out / "nspt.json"))


def _from_table(action: Action) -> KnownOrders | None:
    rows = [
        row
        for row in rows_for(action, "nspt")
        if math.isclose(row["chi"], action.chi) and not action.unit_u_t
    ]
    by_order = sorted(rows, key=lambda row: row["order"])
    return _orders([(row, "b") for row in by_order], False, "the shipped table")


def known_orders(
    action: Action, size: tuple[int, ...], twist: int, out: Path
) -> KnownOrders | None:
    """From the folder's nspt.json, if that is for this lattice or infinite volume; else shipped."""
    return _from_result(action, size, twist, out) or _from_table(action)
