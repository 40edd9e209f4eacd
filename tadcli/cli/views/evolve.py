"""The tables of `evolve`."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from tadcli.cli.tables import Cell, Table, formatted, maths, measured, prose
from tadcli.cli.views.names import action_title, lattice_title
from tadcli.cli.views.observables import observable_tables
from tadcli.cli.views.series import quark_title
from tadcli.storage.results import Result, Row, plain
from tadcli.theory.quarks import SMEARED_FACTORS

Column = tuple[str, str | Cell, Callable[[Row, str], str | Cell]]


def _given(row: Row, key: str) -> str | Cell:
    return formatted(row.get(key), ".7g")


def _mean(row: Row, key: str) -> str | Cell:
    return measured(row, key) if f"{key}_err" in row else _given(row, key)


def _yes_or_no(row: Row, key: str) -> str:
    return {True: "yes", False: "no", None: "unknown"}[row.get(key)]


def _tunnellings(row: Row, key: str) -> str | Cell:
    return "unresolved" if row[key] is None else formatted(row[key], "d")


def _rounded(form: str) -> Callable[[Row, str], str | Cell]:
    return lambda row, key: formatted(row[key], form)


_COUPLINGS: list[Column] = [
    ("beta", maths("β"), _given),
    ("beta10", maths("10/g²"), _given),
    ("chi", maths("χ"), _given),
    ("step", maths("dτ"), _given),
]
_LOOPS: list[Column] = [
    ("measurements", "measurements", _given),
    ("discarded", "discarded", _given),
    *((f"plaquette_{plane}", maths(f"P_{plane}"), _mean) for plane in ("ss", "st")),
    *((f"rectangle_{plane}", maths(f"R_{plane}"), _mean) for plane in ("ss", "st", "ts")),
    ("tau_int", maths("τ_int"), _mean),
]
_FACTORS: list[Column] = [
    ("u0", maths("u0"), _mean),
    ("u_s_in", prose("$u_s$ in"), _given),
    ("u_s", maths("u_s"), _mean),
    ("u_t_in", prose("$u_t$ in"), _given),
    ("u_t", maths("u_t"), _mean),
    ("u0_smeared_in", prose("smeared $u0$ in"), _given),
    ("u0_smeared", prose("smeared $u0$"), _mean),
    ("u_s_smeared_in", prose("smeared $u_s$ in"), _given),
    ("u_s_smeared", prose("smeared $u_s$"), _mean),
    ("self_consistent", "consistent", _yes_or_no),
    ("beta0", maths("β0"), _mean),
    ("chi0", maths("χ0"), _mean),
]
_U0_IN: Column = ("u_s_in", prose("$u0$ in"), _given)
_LINKS: list[Column] = [("link_s", "spatial link", _mean), ("link_t", "temporal link", _mean)]
_GRIBOV: list[Column] = [(f"gribov_shift_{d}", f"Gribov shift {d}", _mean) for d in "st"]
_HEALTH: list[Column] = [
    ("gauge_iterations", "gauge iterations", _rounded(".0f")),
    ("step_bias", prose("step bias of $P_ss$"), _rounded(".0e")),
    ("unitarity_drift", "unitarity drift", _rounded(".0e")),
]


def _table(title: str, rows: list[Row], columns: list[Column], *notes: str) -> Table:
    """Only the columns that some row fills."""
    shown = [
        column
        for column in _COUPLINGS + columns
        if column[2] is _tunnellings or any(row.get(column[0]) is not None for row in rows)
    ]
    cells = [[show(row, key) for key, _, show in shown] for row in rows]
    return Table(title, [heading for _, heading, _ in shown], cells, list(map(prose, notes)))


def _loops(card: dict[str, Any], rows: list[Row]) -> Table:
    theory = action_title(card) + quark_title(card)
    rectangles = ", and $R$ a rectangle, long side first" * ("rectangle_ss" in rows[0])
    return _table(
        f"Wilson loops: {theory}, {lattice_title(card)}, {card['evolve']['algorithm']}",
        rows,
        _LOOPS,
        f"$P$ is a plaquette{rectangles}, as $Re Tr/N$; $s$ is space and $t$ is time. "
        "$β = 2N/g²$ and $χ$ are rescaled. The autocorrelation time $τ_int$ is in measurements.",
    )


def _factors(card: dict[str, Any], rows: list[Row]) -> Table:
    by_plaquette = card["action"]["tadpole"] == "plaquette"
    source = "the plaquettes" if by_plaquette else "the Landau mean links"
    has_input = any(row.get(key) is not None for row in rows for key in row if key.endswith("_in"))
    notes = ["“in” marks the value in the action. It is consistent if the measured one agrees."]
    columns = _FACTORS + _LINKS * by_plaquette + _GRIBOV
    if all(row.get("u0") and row["u_s_in"] == row["u_t_in"] for row in rows):
        columns = [_U0_IN, *(column for column in columns if column[0] not in ("u_s_in", "u_t_in"))]
    return _table(f"Tadpole factors, measured from {source}", rows, columns, *notes * has_input)


def _health(rows: list[Row]) -> Table:
    lines: list[Column] = [
        (key, maths(f"Re P_{line[1]}"), _mean)
        for key in rows[0]
        if (line := re.fullmatch(r"polyakov_(\w+)_re", key))
    ]
    if not lines:
        return _table("State of the chains", rows, _HEALTH)
    note = (
        "Here $P$ is the Polyakov line along the directions in its index, backwards after an m. "
        "A tunnelling is a change of its centre phase."
    )
    columns = [*lines, ("tunnellings", "tunnellings", _tunnellings), *_HEALTH]
    return _table("State of the chains", rows, columns, note)


def _trajectories(rows: list[Row], chosen: dict[str, Any]) -> Table:
    columns: list[Column] = [
        ("steps", "steps", _given),
        ("length", "length", _rounded(".2f")),
        ("acceptance", "acceptance", _mean),
        ("exp_minus_dh", maths("⟨exp(−ΔH)⟩"), _mean),
    ]
    rows = [row | chosen[row["chain"]] for row in rows]
    notes = [
        f"Quarks at β = {row['beta']:g}: {'; '.join(row['quarks'])}."
        for row in rows
        if row["quarks"]
    ]
    table = _table("Hybrid Monte Carlo", rows, columns, "The mean of $exp(−ΔH)$ should be 1.")
    return replace(table, notes=[*table.notes, *notes])


def tables(result: Result) -> list[Table]:
    rows = plain(result.details["steps"] + result.rows)
    rows = [row | {"discarded": row.get("discarded") or None} for row in rows]
    if not result.card["evolve"].get("beta10"):
        rows = [row | {"beta10": None} for row in rows]
    rows.sort(key=lambda row: (row["chi"], row["beta"], -(row["step"] or 0)))
    has_factors = any(row[key] is not None for row in rows for key in ("u_s", "u_s_in")) or any(
        f"{name}_in" in rows[0] for name in SMEARED_FACTORS
    )
    factors = [_factors(result.card, rows)] if has_factors else []
    hmc = [_trajectories(rows, result.details["hmc"])] if "hmc" in result.details else []
    labels = [(heading, partial(_given, key=key)) for key, heading, _ in _COUPLINGS[:2]]
    more = observable_tables(result, plain(result.rows), labels, "chain")
    return [_loops(result.card, rows), *factors, *hmc, *more, _health(rows)]
