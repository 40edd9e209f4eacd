"""What a table holds: text, formulas, and numbers with their errors in brackets."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple

from tadcli.cli.tables.notation import latex_formula, latex_text, printable
from tadcli.storage.results import Row

_DIGITS: ContextVar[int | None] = ContextVar("digits", default=None)


class Cell(NamedTuple):
    """Something with a LaTeX form of its own. A plain string is always just text."""

    text: str
    latex: str


@dataclass
class Table:
    """A table of any width: each form of output splits or turns it to fit.

    `keys` counts the leading columns that every part of a split table repeats. By default they
    are the fewest that tell the rows apart. A note that starts with a space, such as a command to
    copy, stays on one line of the terminal. A `listing`, such as lines to paste, stands in place of
    the rows, exactly as it is.
    """

    title: str | Cell
    headings: Sequence[str | Cell]
    rows: Sequence[Sequence[str | Cell]]
    notes: Sequence[str | Cell] = ()
    keys: int | None = None
    listing: str | None = None


def text_of(entry: str | Cell) -> str:
    return printable(entry.text if isinstance(entry, Cell) else entry)


def latex_of(entry: str | Cell) -> str:
    return entry.latex if isinstance(entry, Cell) else latex_text(entry)


def maths(formula: str) -> Cell:
    """A formula as a terminal shows it, such as β0/(u_s³u_t), which LaTeX sets in maths mode."""
    return Cell(formula, f"${latex_formula(formula)}$")


def prose(*parts: str | Cell) -> Cell:
    """A sentence with formulas between dollar signs: "The mean link at $χ = 2$".

    The parts are joined. A user's text may hold dollar signs, so pass it as `verbatim(text)`.
    """
    cells: list[str | Cell] = []
    for part in parts:
        if isinstance(part, Cell):
            cells.append(part)
        else:
            cells += [maths(it) if index % 2 else it for index, it in enumerate(part.split("$"))]
    return Cell("".join(map(text_of, cells)), "".join(map(latex_of, cells)))


def verbatim(text: str) -> Cell:
    """Text, such as a path, that `prose` leaves as it is and a terminal keeps on one line."""
    return Cell(text, latex_text(text))


@contextmanager
def significant_digits(digits: int | None) -> Iterator[None]:
    """Within it results have this many, in place of as many as suit their errors."""
    before = _DIGITS.set(digits)
    try:
        yield
    finally:
        _DIGITS.reset(before)


def _places_asked_for(value: float) -> int | None:
    if not (digits := _DIGITS.get()) or not value or not math.isfinite(value):
        return None
    return max(0, digits - 1 - math.floor(math.log10(abs(value))))


def bracketed(value: float, error: float | None, digits: int = 12) -> str:
    """−0.01831(34): two digits of the error, in the value's last places.

    A value without an error is exact, and is rounded to `digits` decimals.
    """
    places = _places_asked_for(value)
    if not error or not math.isfinite(error) or error < 0.5 * 10.0**-digits:
        return f"{value:.{digits if places is None else places}f}" if value else "0"
    if places is None:
        places = max(0, min(digits, 1 - math.floor(math.log10(float(f"{error:.1e}")))))
    last_places = round(error * 10**places)
    shown = f"{error:.{places}f}" if places and error >= 0.995 else str(max(last_places, 1))
    return f"{value:.{places}f}({shown})"


def number(text: str) -> Cell:
    """A formatted number, which LaTeX sets in maths mode."""
    return maths(text)


def formatted(value: float | None, form: str = "g") -> str | Cell:
    """A number that has no error, such as an input or a count; blank if it is missing."""
    if value is None:
        return ""
    places = _places_asked_for(value) if form.endswith("f") else None
    return number(format(value, form if places is None else f".{places}f"))


def measured(row: Row, column: str, digits: int = 12) -> str | Cell:
    """A row's value with its error; blank if it is missing, and marked if its error is unknown."""
    if row.get(column) is None:
        return ""
    error = row.get(f"{column}_err", 0.0)
    if error is None or not math.isfinite(error):
        return number(f"{row[column]:.6f}(?)")
    return number(bracketed(row[column], error, digits))
