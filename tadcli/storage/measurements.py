"""A user's table of measured tadpole factors: its headings, and the rows that they describe.

Columns are found by their headings, and without any they are beta, u_s, u_s_err, u_t, u_t_err.
A line is a measurement, a comment, empty or a title above the table; anything else is an error.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tadcli.errors import InputError
from tadcli.storage.cells import (
    is_comment,
    is_number,
    numbered_lines,
    split_cells,
    uncommented,
    value_and_error,
)
from tadcli.storage.results import Row
from tadcli.storage.text import plain_typography, read_text

LARGEST_BYTES = 1 << 20
MOST_ROWS = 500

_USUAL_COLUMNS = ("beta", "u_s", "u_s_err", "u_t", "u_t_err")
_COLUMNS_WITH_BRACKETS = ("beta", "u_s", "u_t")
_COUPLINGS = ("beta", "beta0", "beta10")
_FACTORS = ("u_s", "u_t", "u0")
_ERROR_WORDS = ("err", "error", "sigma", "σ", "unc", "uncertainty", "std", "stderr")
# Headings in lower case, with only their letters and digits.
_HEADINGS = {
    "beta": "beta",
    "β": "beta",
    "beta0": "beta0",
    "β0": "beta0",
    "beta10": "beta10",
    "β10": "beta10",
    "chi": "chi",
    "χ": "chi",
    "chi0": "chi0",
    "χ0": "chi0",
    **dict.fromkeys(("ucorrelation", "correlation"), "u_correlation"),
    **dict.fromkeys(_ERROR_WORDS, "err"),
    **{u.replace("_", ""): u for u in _FACTORS},
    **{f"u{u[-1]}{word}": f"{u}_err" for u in _FACTORS for word in _ERROR_WORDS},
    **{f"{w}u{u[-1]}": f"{u}_err" for u in _FACTORS for w in (*_ERROR_WORDS, "d", "δ", "delta")},
    "tunnelled": "tunnelled",
    "thermalised": "thermalised",
    "selfconsistent": "self_consistent",
}
_FLAGS = ("tunnelled", "self_consistent", "thermalised")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_FAULTS_SHOWN = 20


class MeasurementTable(NamedTuple):
    """Each row has its `line` in the file. `notes` say what was passed over or assumed."""

    rows: list[Row]
    notes: list[str]


class _Line(NamedTuple):
    number: int
    text: str


class _Layout(NamedTuple):
    separator: str | None
    columns: list[str | None]


def _columns(headings: list[str]) -> list[str | None]:
    columns: list[str | None] = []
    for heading in headings:
        column = _HEADINGS.get(re.sub(r"[\W_]", "", heading.casefold()))
        if column == "err":
            column = f"{columns[-1]}_err" if columns and columns[-1] in _FACTORS else None
        columns.append(column)
    return columns


def _header(line: str) -> _Layout | None:
    """The layout that a line of headings announces. It may be written as a comment."""
    line = uncommented(line)
    for separator in (";", ",", "\t", "|", None):
        cells = split_cells(line, separator)
        columns = _columns(cells)
        known = set(columns) - {None}
        # A title may speak of beta, u_s and u_t too, but among other words.
        has_errors = any(f"{u}_err" in known for u in _FACTORS)
        is_prose = separator is None and None in columns and not has_errors
        if len(known & {*_COUPLINGS, *_FACTORS}) >= 2 and not is_prose:
            return _Layout(separator, columns)
    return None


def _numbers_only(line: str) -> _Layout | None:
    """The layout of a line of numbers, if the table has no headings."""
    for separator in (";", "|", None, ","):
        cells = split_cells(line, separator)
        if len(cells) >= 3 and all(map(is_number, cells)):
            has_brackets = bool(re.search("[(±]", "".join(cells)))
            return _Layout(
                separator, [*(_COLUMNS_WITH_BRACKETS if has_brackets else _USUAL_COLUMNS)]
            )
    return None


def _values(cells: list[str], columns: list[str | None]) -> Row:
    row: Row = {}
    filled = {column: cell for column, cell in zip(columns, cells, strict=False) if column and cell}
    for column, cell in filled.items():
        try:
            if column in _FLAGS:
                row[column] = _TRUTH[cell.lower()]
                continue
            row[column], error = value_and_error(cell)
        except (KeyError, ValueError):
            kind = "true or false" if column in _FLAGS else "a number"
            raise InputError(f"{column} = {cell[:40]} is not {kind}") from None
        if error is not None and column in _FACTORS:
            if f"{column}_err" in filled:
                raise InputError(f"{column} has an error both in its cell and in {column}_err")
            row[f"{column}_err"] = error
    return row


def _require_physical(row: Row) -> None:
    coupling = next((column for column in _COUPLINGS if column in row), "beta")
    factors = ("u0",) if "u0" in row and not {"u_s", "u_t"} & row.keys() else ("u_s", "u_t")
    for column in (coupling, *(f"{u}{end}" for u in factors for end in ("", "_err"))):
        if column not in row:
            raise InputError(f"{column} is missing")
    for column in (coupling, "chi", "chi0", *(f"{u}_err" for u in factors)):
        if not 0 < row.get(column, 1) < math.inf:
            raise InputError(f"{column} = {row[column]:g} is not a positive number")
    for column in factors:
        # The plaquette scheme's u_t can lie a little above 1.
        if not 0.1 < row[column] < 1.2:
            raise InputError(f"{column} = {row[column]:g} is not a tadpole factor, which is near 1")
        if not 1e-12 <= row[f"{column}_err"] < 0.2 * row[column]:
            raise InputError(f"{column}_err = {row[f'{column}_err']:g} cannot be {column}'s error")
    if not abs(row.get("u_correlation", 0)) <= 1:
        raise InputError(f"u_correlation = {row['u_correlation']:g} is outside -1 to 1")


def _row(line: str, layout: _Layout, assumed: Row) -> Row:
    cells, expected = split_cells(line, layout.separator), len(layout.columns)
    if layout.separator in (None, "\t") and len(cells) != expected:
        # Tabs may only align the columns, and then their number means nothing.
        cells = split_cells(line, None)
    if len(cells) > expected or (layout.separator in (None, "\t") and len(cells) < expected):
        advice = ". With decimal commas, separate the columns by semicolons"
        raise InputError(
            f"there are {len(cells)} entries for {expected} columns"
            + advice * (layout.separator == "," and len(cells) > expected)
        )
    row = _values(cells, layout.columns)
    _require_physical(assumed | row)
    return row


def _lines(path: Path) -> Iterator[_Line]:
    """The numbered lines that hold more than separators and rules."""
    text = plain_typography(read_text(path, LARGEST_BYTES))
    for number, line in numbered_lines(text):
        if line.strip(" \t\f\v,;|\"'-=:+`"):
            yield _Line(number, line)


def _find_headings(lines: list[_Line]) -> tuple[int, _Layout] | None:
    """The best candidate, as a title or a comment can read like headings too."""
    candidates = [(at, found) for at, line in enumerate(lines) if (found := _header(line.text))]

    def merit(candidate: tuple[int, _Layout]) -> tuple[bool, bool, int]:
        at, layout = candidate
        commented = is_comment(lines[at].text)
        known = set(layout.columns) - {None}
        is_whole = {"u_s", "u_t"} < known or {"u0"} < known
        # Of equals, the first plain line or the last comment.
        return is_whole, not commented, at if commented else -at

    return max(candidates, key=merit, default=None)


def _find_layout(path: Path, lines: list[_Line]) -> tuple[_Layout, int, list[str]]:
    """The layout, the index of the first line below the headings, and notes for the user."""
    numeric = ((at, _numbers_only(line.text)) for at, line in enumerate(lines))
    first, numbers = next(((at, found) for at, found in numeric if found), (len(lines), None))
    headings = _find_headings(lines[:first])
    at, layout = headings or (first, numbers)
    titles = [str(line.number) for line in lines[:at] if not is_comment(line.text)]
    if layout is None:
        raise InputError(f"{path} has no table with the columns {', '.join(_USUAL_COLUMNS)}.")
    if headings is None:
        if titles:
            raise InputError(
                f"{path}, line {titles[-1]}: these are not known headings. "
                f"Use {', '.join(_USUAL_COLUMNS)}, or put # before a title."
            )
        names = ", ".join(map(str, layout.columns))
        return layout, at, [f"{path} has no headings, so its columns are taken as {names}."]
    for column in filter(None, layout.columns):
        if layout.columns.count(column) > 1:
            raise InputError(f"{path}, line {lines[at].number}: {column} heads two columns.")
    if is_comment(lines[at].text) and numbers:
        layout = layout._replace(separator=numbers.separator)
    note = f"{path}: the text above the headings (line {', '.join(titles)}) is taken for a title."
    return layout, at + 1, [note] * bool(titles)


def read_measurements(path: Path, usual_error: float | None = None) -> MeasurementTable:
    """Rows with a coupling, and u_s and u_t or u0, with errors. All faults are raised at once.

    With a `usual_error`, a u0 that has no error is given that one.
    """
    assumed = {"u0_err": usual_error} if usual_error else {}
    lines = list(_lines(path))
    layout, start, notes = _find_layout(path, lines)
    rows, faults = [], []
    for line in lines[start:]:
        if is_comment(line.text) or _header(line.text) == layout:
            continue
        try:
            rows.append(_row(line.text, layout, assumed) | {"line": line.number})
        except InputError as fault:
            faults.append(f"{path}, line {line.number}: {fault}.")
    if (more := len(faults) - _FAULTS_SHOWN) > 0:
        faults[_FAULTS_SHOWN:] = [f"There are {more:,} more faulty lines."]
    if faults:
        raise InputError("\n".join([*faults, "Mend these lines, or put # before them."]))
    if not 0 < len(rows) <= MOST_ROWS:
        raise InputError(f"{path} has {len(rows)} measurements. Give 1 to {MOST_ROWS}.")
    if assumed and any("u0" in row and "u0_err" not in row for row in rows):
        notes.append(f"{path}: a u0 without an error is taken to be good to {usual_error:g}.")
    return MeasurementTable([assumed | row for row in rows], notes)
