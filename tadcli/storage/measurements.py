"""A user's table of measured tadpole factors or plaquettes: its layout, and its rows.

Columns are found by their headings. Without any they are beta and then u0, or u_s and u_t, each
with its error. A line is a measurement, a comment, empty or a title above the table; anything else
is an error.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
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
from tadcli.storage.headings import COUPLINGS, DESCRIPTIONS, MEASURED, columns_of
from tadcli.storage.latex_tables import is_latex, latex_rows
from tadcli.storage.measured_rows import measured_columns, require_physical, values
from tadcli.storage.results import Row
from tadcli.storage.text import plain_typography, read_text

LARGEST_BYTES = 1 << 20
MOST_ROWS = 500

_SEPARATORS = ("&", ";", ",", "\t", "|", None)
_KNOWN = "beta (or beta0, or beta10), and u0, or u_s and u_t, or plaquette, each with its _err"
_FAULTS_SHOWN = 20
# In a table without headings, a number below this is an error and not a factor.
_LARGEST_ERROR = 0.1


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


def _headings(line: str, separator: str | None) -> list[str]:
    """Without the numbers of "1:beta 2:u0". Between spaces, a unit in brackets is no heading."""
    line = re.sub(r"^\s*(?:columns?|cols)\s*:", "", uncommented(line), flags=re.IGNORECASE)
    line = re.sub(r"(?<![^\s,;])(?:\d\d?[:.)]|\[\d\d?\]) ?(?=[^\W\d])", "", line)
    return split_cells(line if separator else re.sub(r"(?<=\S) +(?=[(\[])", "", line), separator)


def _header(line: str, below: str = "") -> _Layout | None:
    """The layout that a line of headings announces. It may be written as a comment."""
    for separator in _SEPARATORS:
        columns = columns_of(_headings(line, separator))
        known = set(columns) - {None}
        if len(known & {*COUPLINGS, *MEASURED}) < 2:
            continue
        # A title may speak of beta, u_s and u_t too, but its words do not head the next line.
        cells = split_cells(below, None)
        is_above_numbers = len(cells) == len(columns) and all(
            is_number(cell) for cell, name in zip(cells, columns, strict=True) if name in MEASURED
        )
        has_errors = any(f"{name}_err" in known for name in MEASURED)
        if separator or None not in columns or has_errors or is_above_numbers:
            return _Layout(separator, columns)
    return None


def _numbers_only(line: str) -> _Layout | None:
    """The layout of a line of numbers, if the table has no headings."""
    for separator in ("&", ";", "|", None, ","):
        cells = split_cells(line, separator)
        if len(cells) < 2 or not all(map(is_number, cells)):
            continue
        (_, _), (second, error), *rest = map(value_and_error, cells)
        if not rest and not 0 < second < 1:
            continue
        has_one = not rest or (len(rest) == 1 and error is None and rest[0][0] < _LARGEST_ERROR)
        has_errors = error is None and bool(rest)
        ends = ("", "_err") if has_errors else ("",)
        factors = ("u0",) if has_one else ("u_s", "u_t")
        return _Layout(separator, ["beta", *(u + end for u in factors for end in ends)])
    return None


def _row(line: str, layout: _Layout, assumed: Row) -> Row:
    cells, expected = split_cells(line, layout.separator), len(layout.columns)
    if layout.separator in (None, "\t") and len(cells) != expected:
        # Tabs may only align the columns, and then their number means nothing.
        cells = split_cells(line, None)
    if len(cells) == expected + 1 and re.match(r"[^\W\d]", cells[0]):
        # The column of the rows' names often has no heading.
        cells = cells[1:]
    if len(cells) > expected or (layout.separator in (None, "\t") and len(cells) < expected):
        advice = ". With decimal commas, separate the columns by semicolons"
        raise InputError(
            f"there are {len(cells)} entries for {expected} columns"
            + advice * (layout.separator == "," and len(cells) > expected)
        )
    row = values(cells, layout.columns)
    require_physical(_with_assumed(row, assumed))
    return row


def _with_assumed(row: Row, assumed: Row) -> Row:
    return {key: assumed[key] for key in assumed if key.removesuffix("_err") in row} | row


def _lines(path: Path) -> Iterator[_Line]:
    """The numbered lines that hold more than separators and rules."""
    text = plain_typography(read_text(path, LARGEST_BYTES))
    for number, line in latex_rows(text) if is_latex(text) else numbered_lines(text):
        if line.strip(" \t\f\v,;|&\"'-─=:+`"):
            yield _Line(number, line)


def _find_headings(lines: list[_Line], end: int) -> tuple[int, _Layout] | None:
    """The best candidate before `end`, as a title or a comment can read like headings too."""
    candidates, below = [], ""
    for at in reversed(range(min(end + 1, len(lines)))):
        if at < end and (found := _header(lines[at].text, below)):
            candidates.append((at, found))
        below = below if is_comment(lines[at].text) else lines[at].text

    def merit(candidate: tuple[int, _Layout]) -> tuple[bool, bool, int]:
        at, layout = candidate
        commented = is_comment(lines[at].text)
        known = dict.fromkeys(filter(None, layout.columns))
        is_whole = {*measured_columns(known)} < known.keys()
        # Of equals, the first plain line or the last comment.
        return is_whole, not commented, at if commented else -at

    return max(candidates, key=merit, default=None)


def _require_no_headings(path: Path, above: list[_Line], layout: _Layout, count: int) -> None:
    """Columns are never taken by their place below a line that seems to name them otherwise."""
    for line in reversed(above):
        readings = (columns_of(_headings(line.text, separator)) for separator in _SEPARATORS)
        names_columns = any(
            abs(len(columns) - count) <= 1 and {*columns} & {*COUPLINGS, *MEASURED}
            for columns in readings
            if len(columns) > 1
        )
        if not is_comment(line.text) or (names_columns and not re.search("[=:]", line.text)):
            way_out = "remove this line" if is_comment(line.text) else "put # before a title"
            raise InputError(
                f"{path}, line {line.number}: these are not known headings. Use {_KNOWN}. Or "
                f"{way_out}, and the columns are taken as {', '.join(map(str, layout.columns))}."
            )


def _require_no_misfit(path: Path, lines: list[_Line]) -> None:
    """Headings between spaces pass for a title if the line below has another number of entries."""
    for line, below in pairwise(lines):
        columns, cells = columns_of(_headings(line.text, None)), split_cells(below.text, None)
        if {*columns} & {*COUPLINGS} and {*columns} & {*MEASURED} and any(map(is_number, cells)):
            raise InputError(
                f"{path}, line {below.number}: its {len(cells)} entries do not fit the "
                f"{len(columns)} headings above. Use no spaces within one, or separate by commas."
            )


def _find_layout(path: Path, lines: list[_Line]) -> tuple[_Layout, int, list[str]]:
    """The layout, the index of the first line below the headings, and notes for the user."""
    numeric = ((at, _numbers_only(line.text)) for at, line in enumerate(lines))
    first, numbers = next(((at, found) for at, found in numeric if found), (len(lines), None))
    if not (headings := _find_headings(lines, first)):
        if numbers is None:
            _require_no_misfit(path, lines)
            raise InputError(f"{path} has no table with known headings. Use {_KNOWN}.")
        count = len(split_cells(lines[first].text, numbers.separator))
        _require_no_headings(path, lines[:first], numbers, count)
        if count != len(numbers.columns):
            raise InputError(f"{path} has {count} columns and no headings. Add them: {_KNOWN}.")
        names = ", ".join(map(str, numbers.columns))
        return numbers, first, [f"{path} has no headings, so its columns are taken as {names}."]
    at, layout = headings
    for column in filter(None, layout.columns):
        if layout.columns.count(column) > 1 and column not in DESCRIPTIONS:
            raise InputError(f"{path}, line {lines[at].number}: {column} heads two columns.")
    if is_comment(lines[at].text) and numbers:
        layout = layout._replace(separator=numbers.separator)
    titles = [str(line.number) for line in lines[:at] if not is_comment(line.text)]
    note = f"{path}: the text above the headings (line {', '.join(titles)}) is taken for a title."
    return layout, at + 1, [note] * bool(titles)


def raise_faults(path: Path, faults: list[tuple[int, str]]) -> None:
    """All at once, if there are any. Each is a line's number and a clause."""
    shown = [f"{path}, line {line}: {fault}." for line, fault in faults[:_FAULTS_SHOWN]]
    if (more := len(faults) - _FAULTS_SHOWN) > 0:
        shown.append(f"There are {more:,} more faulty lines.")
    if faults:
        raise InputError("\n".join([*shown, "Mend these lines, or put # before them."]))


def read_measurements(path: Path, usual_error: float | None = None) -> MeasurementTable:
    """Rows with a coupling, and factors or plaquettes with errors. All faults are raised at once.

    With a `usual_error`, a u0 that has no error is given that one, and a plaquette its equivalent.
    """
    # dP = 4 u0³ du0, and 4 u0³ is about 2.7 in today's ensembles.
    assumed = {"u0_err": usual_error, "plaquette_err": 2.7 * usual_error} if usual_error else {}
    lines = list(_lines(path))
    layout, start, notes = _find_layout(path, lines)
    rows, faults = [], []
    for line in lines[start:]:
        if is_comment(line.text) or columns_of(_headings(line.text, layout.separator)) == layout[1]:
            continue
        try:
            rows.append(_row(line.text, layout, assumed) | {"line": line.number})
        except InputError as fault:
            faults.append((line.number, str(fault)))
    raise_faults(path, faults)
    if not 0 < len(rows) <= MOST_ROWS:
        raise InputError(f"{path} has {len(rows)} measurements. Give 1 to {MOST_ROWS}.")
    if any(f"{measured_columns(row)[0]}_err" not in row for row in rows):
        notes.append(f"{path}: a u0 without an error is taken to be good to {usual_error:g}.")
    return MeasurementTable([_with_assumed(row, assumed) for row in rows], notes)
