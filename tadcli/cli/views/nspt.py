"""The tables of stochastic perturbation theory: the series, their errors and the checks."""

from typing import Any

from tadcli.cli.tables import Cell, Table, formatted, maths, measured, prose
from tadcli.cli.views.names import action_title, lattice_title, scheme_title
from tadcli.storage.results import Result, Row

_OBSERVABLES = ("a", "s"), ("a", "t"), ("w", "ss"), ("w", "st")
_PARTS = "statistics", "step", "volume"
_EXACT_LOOPS = 2


def _orders(row: Row) -> range:
    return range(1, row["loops"] + 1)


def _series(result: Result, title: str, columns: list[str], note: Cell) -> Table:
    """`columns` are names with {} for the order."""
    headings = [maths("χ"), maths("n"), *(_heading(column) for column in columns)]
    rows = [
        [formatted(row["chi"]), formatted(n, "d"), *(measured(row, c.format(n)) for c in columns)]
        for row in result.rows
        for n in _orders(row)
    ]
    card = result.card
    place = "infinite volume" if card["nspt"]["volume"] == "infinite" else lattice_title(card)
    full_title = f"{title}: {action_title(card)}, {scheme_title(card)}, {place}"
    return Table(full_title, headings, rows, [note], keys=2)


def _heading(column: str) -> Cell:
    letter, ending = column.removeprefix("u_").split("{}_")
    return Cell(f"{letter}n_{ending}", rf"${letter}_n^{{({ending})}}$")


def _errors(result: Result) -> Table:
    rows = [
        [
            formatted(row["chi"]),
            maths(name),
            *(formatted(row[f"{name}_err_{part}"] or None, ".1e") for part in _PARTS),
            formatted(row[f"{name}_err"], ".1e"),
            formatted(study["step_bias"][name], ".1e"),
        ]
        for row, study in zip(result.rows, result.details["studies"], strict=True)
        for n in _orders(row)[min(_EXACT_LOOPS, row["loops"] - 1) :]
        for name in (f"{letter}{n}_{ending}" for letter, ending in _OBSERVABLES)
    ]
    headings: list[str | Cell] = [maths("χ"), "term", *_PARTS, "total", "step's bias"]
    note = "The parts add in quadrature. The step's bias was measured, and has been subtracted."
    return Table("Errors", headings, rows, [note], keys=2)


def _check_rows(row: Row, study: dict[str, Any], names: list[str]) -> list[list[str | Cell]]:
    rows = [
        [
            formatted(row["chi"]),
            "×".join(map(str, lattice["size"])),
            formatted(lattice["measurements"], "d"),
            *(formatted(lattice["pulls"][name], ".1f") for name in names),
            formatted(max(lattice["odd_pulls"].values(), key=abs, default=None), ".1f"),
        ]
        for lattice in study["lattices"]
    ]
    if study["fits"]:
        pulls = (formatted(row[f"{name}_pull"], ".1f") for name in names)
        rows.append([formatted(row["chi"]), "infinite", "", *pulls, ""])
    return rows


def _checks(result: Result) -> Table:
    studies = result.details["studies"]
    names = list(studies[0]["lattices"][0]["pulls"])
    rows = [
        line
        for row, study in zip(result.rows, studies, strict=True)
        for line in _check_rows(row, study, names)
    ]
    headings: list[str | Cell] = [maths("χ"), "lattice", "samples", *map(maths, names), "odd"]
    note = prose(
        "Each is (measured − exact)/error. The last is the largest among the odd powers of $g$, "
        "which vanish."
    )
    return Table("Pulls of the exact orders", headings, rows, [note], keys=2)


def nspt_tables(result: Result) -> list[Table]:
    pairs = [f"{letter}{{}}_{ending}" for letter in "ab" for ending in "st"]
    ratio = "u_s³" if result.card["action"].get("unit_u_t") else "(u_s³u_t)"
    boosted = "$g0 = g$" if result.card["action"]["tadpole"] == "none" else f"$g0² = g²/{ratio}$"
    note = prose(
        f"Here $u = 1 + a1 g² + a2 g⁴ + … = 1 + b1 g0² + b2 g0⁴ + …$, with $g² = 2N/β$ and "
        f"{boosted}. Orders 1 and 2 are as measured: tadcli twoloop gives them exactly."
    )
    tables = [_series(result, "Landau mean link", pairs, note)]
    if result.card["action"]["tadpole"] == "plaquette":
        note = prose("These are $u_s$ and $u_t$ from the plaquettes, expanded likewise.")
        tables.append(_series(result, "Tadpole factors", [f"u_{name}" for name in pairs], note))
    note = prose("Here $P = 1 + w1 g² + w2 g⁴ + …$.")
    tables.append(_series(result, "Plaquettes", ["w{}_ss", "w{}_st"], note))
    return [*tables, _errors(result), _checks(result)]
