"""One- and two-loop coefficients, laid out like Tables I to III of hep-lat/0402033."""

import re
from collections.abc import Sequence

from tadcli.cli.tables import Cell, Table, formatted, measured
from tadcli.storage.results import Result, Row

CHI = Cell("χ", r"$\chi$")

_PARTS = {
    "self_energy": "self energy",
    "figure8": "figure of 8",
    "three_gluon": "three gluons",
    "counterterm": "counterterm",
    "delta_s_ct": Cell("ΔS_ct per d_s", r"$\Delta S_{ct}$ per $d_s$"),
    "delta_t_ct": Cell("ΔS_ct per d_t", r"$\Delta S_{ct}$ per $d_t$"),
}
_DIAGRAMS = {
    name: name.replace("_", " ")
    for name in ("gluon_bubble", "gluon_tadpole", "ghost_bubble", "ghost_tadpole", "measure")
}


def symbol(column: str) -> Cell:
    """a2_s and its like, as the paper sets them."""
    return Cell(column, re.sub(r"(\w)(\d)_(\w+)", r"$\1^{(\2)}_{\3}$", column))


def action_name(result: Result) -> str:
    action = result.card["action"]
    return f"{action['name']} action, SU({action['colours']})"


def volume(section: dict, lattice: dict) -> str:
    if section["volume"] == "lattice":
        twist = f"{lattice['twist']} twists" if lattice["twist"] else "periodic without k = 0"
        return f"{'×'.join(map(str, lattice['size']))} lattice, {twist}"
    if section["method"] == "vegas" and len(section["sizes"]) == 1:
        return f"{section['sizes'][0]}²×∞² lattice, 2 twists"
    return "infinite volume"


def _subject(result: Result) -> str:
    section = result.card[result.stage]
    observable = section["observable"]
    if isinstance(observable, str):
        name = "the mean link" if observable == "link" else "the plaquette"
    else:
        name = f"the {observable[0]}×{observable[1]} Wilson loop"
    return f"{name}: {action_name(result)}, {volume(section, result.card['lattice'])}"


def _labels(result: Result) -> tuple[str, str]:
    return ("s", "t") if result.card[result.stage]["observable"] == "link" else ("ss", "st")


def _series(result: Result, title: str, names: Sequence[str], notes: Sequence[str]) -> Table:
    columns = [f"{name}_{label}" for name in names for label in _labels(result)]
    rows = [[formatted(row["chi"]), *(measured(row, c) for c in columns)] for row in result.rows]
    notes = [*notes, *result.details.get("shortfalls", ())]
    return Table(f"{title} of {_subject(result)}", [CHI, *map(symbol, columns)], rows, notes)


def _parts(result: Result, title: str, headings: dict, notes: Sequence[str]) -> Table:
    """A row for each direction and χ. A part that vanishes throughout has no column."""
    labels = _labels(result)

    def is_present(name: str) -> bool:
        return any(row.get(f"{name}_{label}") for row in result.rows for label in labels)

    def line(row: Row, label: str) -> list[str | Cell]:
        total = symbol(f"{'a2' if label in ('s', 't') else 'w2'}_{label}")
        return [total, formatted(row["chi"]), *(measured(row, f"{n}_{label}") for n in names)]

    names = list(filter(is_present, headings))
    rows = [line(row, label) for label in labels for row in result.rows]
    return Table(title, ["part of", CHI, *(headings[name] for name in names)], rows, notes)


def _mode_sums(result: Result) -> Table:
    columns = ("a1_twisted", "a1_untwisted", "a1_t")
    rows = [
        [formatted(row["chi"]), formatted(row["L"]) if "L" in row else Cell("∞", r"$\infty$")]
        + [measured(row, column, 10) for column in columns]
        for limit in result.rows
        for row in (*(r for r in result.details["sizes"] if r["chi"] == limit["chi"]), limit)
    ]
    headings: list[str | Cell] = [CHI, "L", "spatial, twisted", "spatial, untwisted", "temporal"]
    title = "Squashed mode sums for a1 on L⁴ with 2 twists, and their fit to c0 + c1/L²"
    return Table(title, headings, rows, ["With cubic symmetry the two spatial limits agree."])


def _vegas_runs(result: Result) -> Table:
    rows = [
        [
            *(symbol(f"a2_{label}"), formatted(row["chi"]), formatted(row["L"])),
            *(measured(row, f"self_energy_{label}"), formatted(row["iterations"], "d")),
            *(formatted(row[f"{name}_{label}"], ".2f") for name in ("chi2_per_dof", "q")),
        ]
        for label in "st"
        for row in result.details["sizes"]
    ]
    section = result.card["twoloop"]
    note = (
        f"Each iteration has up to {section['evaluations']} points. "
        f"Another {section['adapting']} adapted the grid, and are discarded."
    )
    headings: list[str | Cell] = ["part of", CHI, "L", "self energy", "iterations", "χ²/dof", "Q"]
    return Table("VEGAS on L²×∞² with 2 twists", headings, rows, [note])


def oneloop_tables(result: Result) -> list[Table]:
    if _labels(result)[0] == "s":
        name, series = "a1", "u = 1 + a1 g² in Landau gauge"
    else:
        name, series = "w1", "W = 1 + w1 g²"
    note = f"{series}, with g² = 2N/β and the rescaled χ."
    tables = [_series(result, "One-loop coefficients", [name], [note])]
    return tables + ([_mode_sums(result)] if "sizes" in result.details else [])


def twoloop_tables(result: Result) -> list[Table]:
    is_link, section = _labels(result)[0] == "s", result.card["twoloop"]
    scheme = f"Tadpole scheme: {result.card['action']['tadpole']}."
    if is_link:
        names = ["a1", "a2", "b2"]
        series = "u = 1 + a1 g² + a2 g⁴ = 1 + a1 g0² + b2 g0⁴ in Landau gauge"
        note = f"{series}, with g² = 2N/β, g0² = 2N/β0 and the rescaled χ."
    else:
        names, note = ["w1", "w2"], "W = 1 + w1 g² + w2 g⁴, with g² = 2N/β and the rescaled χ."
    has_counterterm = any(row[key] for row in result.rows for key in row if "_ct_" in key)
    notes = ["The counterterm is the sum of d × ΔS_ct, where u = 1 + d g²."] * has_counterterm
    tables = [
        _series(result, "Two-loop coefficients", names, [note, scheme]),
        _parts(result, f"Contributions at two loops, {action_name(result)}", _PARTS, notes),
    ]
    if section["method"] == "vegas":
        tables.append(_vegas_runs(result))
    if section["diagrams"]:
        subtracted = is_link and section["volume"] == "infinite"
        notes = [
            "Alone they diverge as log L, so each is given less its value at zero momentum. "
            "That leaves their sum, and nothing of the ghost tadpole or the measure."
        ] * subtracted
        tables.append(_parts(result, "Diagrams of the self energy", _DIAGRAMS, notes))
    return tables
