"""The tables of the loops, potential, flow and pion, for any command that measures them."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from tadcli.cli.tables import Cell, Table, formatted, maths, measured, prose
from tadcli.storage.results import Result, Row, plain
from tadcli.theory.scale import W0_OVER_R0

#: The columns that tell a command's rows apart: a heading, and what to show of a row.
Labels = Sequence[tuple[str | Cell, Callable[[Row], str | Cell]]]

_SCALES: dict[str, str | Cell] = {
    "a_fm": prose("$a_s$ in fm"),
    "w0_over_a": maths("w0/a_s"),
    "t0_over_a2": maths("t0/a_s²"),
    "xi_r": maths("ξ_R"),
    "w0_ratio": prose("$w0$ ratio"),
    "r0_over_a": maths("r0/a_s"),
    "xi_r_potential": prose("$ξ_R$ sideways"),
}
_CHARGE: dict[str, str | Cell] = {"charge": maths("Q"), "charge_squared": maths("Q²")}
_ENERGIES: dict[str, str | Cell] = {
    **{
        f"e_{kind}_{plane}": prose(f"{kind} $E_{plane}$")
        for kind in ("clover", "plaquette")
        for plane in ("ss", "st")
    },
    "charge": maths("Q"),
}


def table_of(
    title: str | Cell,
    rows: Sequence[Row],
    labels: Labels,
    columns: Mapping[str, str | Cell],
    notes: Sequence[str] = (),
) -> list[Table]:
    """The columns that some row fills, if there are any. One field's values have no errors."""
    shown = [key for key in columns if any(row.get(key) is not None for row in rows)]

    def cell(row: Row, key: str) -> str | Cell:
        is_mean = row.get(f"{key}_err", 0) != 0 and row.get("fields") != 1
        return measured(row, key) if is_mean else formatted(row.get(key), ".7g")

    cells = [[*(show(row) for _, show in labels), *(cell(row, k) for k in shown)] for row in rows]
    headings = [*(heading for heading, _ in labels), *(columns[key] for key in shown)]
    return [Table(title, headings, cells, list(map(prose, notes)))] if shown else []


def scale_notes(card: dict[str, Any], rows: Sequence[Row]) -> list[str]:
    """The definitions behind the scales of these rows."""
    flow, notes = card["flow"], []
    if any(row.get("w0_over_a") or row.get("t0_over_a2") for row in rows):
        held = f", at $ξ_w = {flow['xi_flow']:g}$" if flow["xi_flow"] else ""
        notes.append(
            f"$t0$ and $w0$ are from the {flow['action'].title()} flow with the clover{held}. "
            + (
                "The ratio is of the $w0$ of its spatial and its temporal half."
                if any(row.get("w0_ratio") for row in rows)
                else "$ξ_R = a_s/a_t$ is the flow's anisotropy at which its two halves agree."
            )
        )
    if loops := sorted({row["sideways_loop"] for row in rows if row.get("sideways_loop")}):
        notes.append(
            f"The sideways $ξ_R$ matches the potential of {' or '.join(loops).replace('x', '×')} "
            "Wilson loops in space and in time. Definitions of $ξ_R$ differ by several per cent "
            "on coarse lattices."
        )
    used = {(row["a_fm_from"], row["w0_fm"]) for row in rows if row.get("a_fm_from")}
    for name, w0 in sorted(used):
        length = w0 if name == "w0" else w0 / W0_OVER_R0
        notes.append(f"The spacing takes ${name} = {length:.4g}$ fm as exact.")
    return notes


def _loop_rows(rows: Sequence[Row]) -> list[Row]:
    found = []
    for row in rows:
        sizes: dict[tuple[int, int], Row] = {}
        for key, value in row.items():
            if match := re.fullmatch(r"loop_(s[st])_(\d+)x(\d+)(_err)?", key):
                size = int(match[2]), int(match[3])
                sizes.setdefault(size, dict(row))[f"loop_{match[1]}{match[4] or ''}"] = value
        found += [each | {"size": "{}×{}".format(*size)} for size, each in sorted(sizes.items())]
    return found


def _entries(result: Result, name: str, rows: Sequence[Row], key: str) -> list[Row]:
    """A list of the details, each entry with the labels of its row."""
    owners = {row.get(key): row for row in rows}
    entries = plain(result.details.get(name, []))
    return [owners[each[key]] | each for each in entries if each.get(key) in owners]


def _pion_rows(result: Result, rows: Sequence[Row]) -> list[Row]:
    """The details have a list for each quark of the first row, then for each of the second."""
    means, errors = (plain(result.details.get(name, [])) for name in ("pion", "pion_err"))
    quarks = len(means) // max(len(rows), 1)
    return [
        rows[index // quarks] | {"quark": index % quarks + 1, "t": t, "c": c, "c_err": error}
        for index, correlator in enumerate(means)
        for t, (c, error) in enumerate(zip(correlator, errors[index], strict=True))
    ]


def observable_tables(result: Result, rows: Sequence[Row], labels: Labels, key: str) -> list[Table]:
    """`key` is the column by which the result's details name their row."""

    def also(heading: str | Cell, column: str) -> Labels:
        return [*labels, (heading, lambda row: formatted(row[column], ""))]

    if "flow" not in result.card:
        # A result of release 0.2.
        return []
    loops = {f"loop_{plane}": maths(f"W_{plane}") for plane in ("ss", "st")}
    flowed = _entries(result, "flow", rows, key) if result.card["flow"]["times"] else []
    potential = _entries(result, "potential", rows, key)
    action = result.card["flow"]["action"].title()
    return [
        *table_of("Planar Wilson loops", _loop_rows(rows), also(maths("R×T"), "size"), loops),
        *table_of("Static potential", potential, also(maths("r/a_s"), "r"), {"v": maths("a_s V")}),
        *table_of(
            f"{action} flow",
            flowed,
            also(maths("t/a_s²"), "t"),
            {"xi_flow": maths("ξ_w"), **_ENERGIES},
            ["$a_s⁴E = E_ss + ξ_w² E_st$."],
        ),
        *table_of(
            "Topological charge",
            rows,
            labels,
            {"charge_time": maths("t/a_s²"), **_CHARGE},
        ),
        *table_of(
            "Pion from a point source",
            _pion_rows(result, rows),
            [*also("quark", "quark"), (maths("t"), lambda row: formatted(row["t"], ""))],
            {"c": maths("C(t)")},
            ["Quarks are numbered as in the card. MILC's staggered $C(t)$ is a quarter of this."],
        ),
        *table_of("Scale", rows, labels, _SCALES, scale_notes(result.card, rows)),
    ]
