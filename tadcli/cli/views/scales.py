"""The tables of the spacing and the true anisotropy, in `predict` and `tune`."""

from functools import partial

from tadcli.cli.tables import Cell, Table, formatted, maths, prose
from tadcli.cli.views.observables import Labels, observable_tables, table_of
from tadcli.storage.results import Result, Row, plain
from tadcli.theory.scale import W0_OVER_R0

_SYMBOLS = {"beta0": "β0", "chi0": "χ0", "u_s": "u_s", "u_t": "u_t"}
_SCALES: dict[str, str | Cell] = {
    "a_fm": prose("$a_s$ in fm"),
    "xi_r": maths("ξ_R"),
    "w0_over_a": maths("w0/a_s"),
    "r0_over_a": maths("r0/a_s"),
}
_DEFINITIONS = {
    "w0": "$a_s$ takes $w0 = {:.4g}$ fm, and $ξ_R = a_s/a_t$ makes the two halves of the {} agree.",
    "r0": "$a_s$ takes $r0 = {:.4g}$ fm, and $ξ_R = a_s/a_t$ is that of the {}, as the lattice is "
    "too coarse for the flow.",
}
_SOURCES = {
    "table": "The table is of our own simulations.",
    "first guess": "A first guess is beyond our simulations; tune --measure flow measures it.",
}


def _coupling(key: str, row: Row) -> str | Cell:
    return formatted(row[key], ".5g")


def _labels(rows: list[Row]) -> Labels:
    keys = ["beta0", *["chi0"] * any(row["chi0"] != 1 for row in rows)]
    return [(maths(_SYMBOLS[key]), partial(_coupling, key)) for key in keys]


def _notes(row: Row) -> list[str]:
    notes, source = [], row.get("scale_source")
    if name := row.get("a_fm_from"):
        length = row["w0_fm"] / (1 if name == "w0" else W0_OVER_R0)
        definition = row["xi_r_definition"].replace("wilson", "Wilson").replace("sym", "Sym")
        notes.append(_DEFINITIONS[name].format(length, definition))
    if source:
        notes.append(_SOURCES.get(source, f"The spacing is the one that {source} publishes."))
    return notes


def scale_tables(result: Result) -> list[Table]:
    """Of the action as it is printed, with exactly these couplings and factors."""
    rows = plain(result.rows)
    if any("scale_lattice" in row for row in rows):
        numbered = [row | {"row": number} for number, row in enumerate(rows, start=1)]
        return observable_tables(result, numbered, _labels(rows), "row")
    rows = [row for row in rows if row.get("a_fm")]
    notes = dict.fromkeys(note for row in rows for note in _notes(row))
    tables = table_of("Spacing and anisotropy", rows, _labels(rows), _SCALES, list(notes))
    for table in tables if any(row.get("scale_source") for row in rows) else ():
        table.headings = [*table.headings, "source"]
        table.rows = [
            [*cells, row["scale_source"]] for cells, row in zip(table.rows, rows, strict=True)
        ]
    return tables


def search_table(result: Result) -> Table:
    """The correlations of what `tune --spacing` has found, and its factors' self-consistency."""
    cells, is_isotropic = [], all("u0" in row for row in result.rows)
    keys = [it for it in _SYMBOLS if any(row[f"{it}_err"] for row in result.rows)]
    keys = [it for it in keys if it != "u_t" or not is_isotropic]
    symbols = _SYMBOLS | ({"u_s": "u0"} if is_isotropic else {})
    for row in result.rows:
        for index, key in enumerate(keys):
            names = ["u" if other == "u_s" else f"{other}_{key}" for other in keys[:index]]
            correlations = [formatted(row[f"{name}_correlation"], "+.2f") for name in names]
            own = formatted(row.get(f"{key}_self_consistency"), ".1e")
            blanks = [""] * (len(keys) - 1 - index)
            cells.append(
                [_coupling("beta0", row), maths(symbols[key]), *correlations, *blanks, own]
            )
    lattices = ", ".join(dict.fromkeys(row["lattice"].replace("x", "×") for row in result.rows))
    return Table(
        "Correlations of the errors",
        [
            prose("at $β0$"),
            "of",
            *(prose(f"with ${symbols[it]}$") for it in keys[:-1]),
            "self-consistency",
        ],
        cells,
        [
            prose(
                "Use the couplings and the factors together, as printed. The last column is how "
                f"well a factor is known at exactly this $β0$ and $χ0$. The lattice was {lattices}."
            )
        ],
    )
