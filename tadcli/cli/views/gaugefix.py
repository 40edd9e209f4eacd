"""The tables of `gaugefix`."""

from pathlib import Path

from tadcli.cli.tables import Cell, Table, formatted, maths, measured, prose, verbatim
from tadcli.storage.results import Result, Row

_U_S, _U_T = maths("u_s"), maths("u_t")
_COLUMNS: dict[str, tuple[str | Cell, str]] = {
    "chi": (maths("χ"), ".6g"),
    "plaquette": ("plaquette", ".8f"),
    "link_trace": ("link", ".8f"),
    "u_s": (_U_S, ".8f"),
    "u_t": (_U_T, ".8f"),
    "iterations": ("iterations", "d"),
    "residual": ("residual", ".1e"),
    "copies": ("copies", "d"),
    "gribov_spread": ("spread", ".1e"),
    "gribov_shift": ("shift", ".1e"),
}
_ALGORITHMS = {"cg": "conjugate gradient", "steepest": "steepest ascent"}
_MOST_FIELDS_LISTED = 40


def _file(row: Row) -> str:
    return f"{row['chain']}/{Path(row['file']).name}" if "chain" in row else row["file"]


def _fields(result: Result) -> Table:
    settings, rows = result.card["gaugefix"], result.rows
    shown = {key: column for key, column in _COLUMNS.items() if key in rows[0]}
    # Beyond this the digits of a link depend on where the iteration stopped.
    if settings["algorithm"] != "cg" or (settings["tolerance"] or 0) > 1e-13:
        shown |= {key: (shown[key][0], ".5f") for key in ("link_trace", "u_s", "u_t")}
    listed = rows[:_MOST_FIELDS_LISTED] if result.details["means"] else rows
    notes = [
        "The plaquette and the links are $Re Tr/N$, averaged over the one field: link over all "
        "four directions, $u_s$ over space and $u_t$ over time.",
        "The sector is the centre phase of each Polyakov line"
        + (" before its rotation" if settings["centre"] != "keep" else "")
        + ": 0 is trivial, and ? means that the line is too small to tell.",
    ]
    if "copies" in shown:
        notes.append(
            "The spread is the range of the link over the Gribov copies, and the shift is what "
            "the best copy gains over the first."
        )
    if len(listed) < len(rows):
        notes.append("--csv lists all the fields.")
    return Table(
        f"Landau gauge: {settings['functional']} functional, {_ALGORITHMS[settings['algorithm']]}",
        ["file", *(heading for heading, _ in shown.values()), "sector"],
        [
            [
                verbatim(_file(row)),
                *(formatted(row[key], form) for key, (_, form) in shown.items()),
                row["centre_sector"],
            ]
            for row in listed
        ],
        list(map(prose, notes)),
    )


def _means(result: Result) -> Table:
    means = result.details["means"]
    of_chains = "chain" in means[0]
    return Table(
        f"Means over each {'chain' if of_chains else 'ensemble'}'s fields",
        [maths("β") if of_chains else "first file", maths("χ"), "fields", "plaquette", _U_S, _U_T],
        [
            [
                formatted(row["beta"]) if of_chains else verbatim(row["ensemble"]),
                *(formatted(row[key]) for key in ("chi", "fields")),
                *(measured(row, key) for key in ("plaquette", "u_s", "u_t")),
            ]
            for row in means
        ],
    )


def gaugefix_tables(result: Result) -> list[Table]:
    if not result.rows:
        return []
    return [_fields(result), _means(result)] if result.details["means"] else [_fields(result)]
