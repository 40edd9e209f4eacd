"""Tables for people, set for a terminal or for LaTeX, with errors in brackets."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from tadcli.storage.results import Row

_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "·": r"$\cdot$", "−": "$-$", "×": r"$\times$"}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"≤": r"$\le$", "≥": r"$\ge$", "±": r"$\pm$", "∞": r"$\infty$", "₋": "$_-$"}
    | {power: f"$^{digit}$" for digit, power in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {"α": r"$\alpha$", "β": r"$\beta$", "δ": r"$\delta$", "Δ": r"$\Delta$", "μ": r"$\mu$"}
    | {"ν": r"$\nu$", "π": r"$\pi$", "σ": r"$\sigma$", "τ": r"$\tau$", "χ": r"$\chi$"}
)


class Cell(NamedTuple):
    """A heading or entry with a LaTeX form of its own. A plain string is always just text."""

    text: str
    latex: str


@dataclass
class Table:
    title: str
    headings: Sequence[str | Cell]
    rows: Sequence[Sequence[str | Cell]]
    notes: Sequence[str] = ()


def bracketed(value: float, error: float | None, digits: int = 12) -> str:
    """−0.01831(34): two digits of the error, in the value's last places.

    A value without an error is exact, and is rounded to `digits` decimals.
    """
    if not error or not math.isfinite(error) or error < 0.5 * 10.0**-digits:
        return f"{value:.{digits}f}" if value else "0"
    places = max(0, min(digits, 1 - math.floor(math.log10(float(f"{error:.1e}")))))
    last_places = round(error * 10**places)
    shown = f"{error:.{places}f}" if places and error >= 0.995 else str(max(last_places, 1))
    return f"{value:.{places}f}({shown})"


def number(text: str) -> Cell:
    """A formatted number, which LaTeX sets in maths mode."""
    power_of_ten = re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", text)
    return Cell(text, f"${power_of_ten}$")


def formatted(value: float | None, form: str = "g") -> str | Cell:
    """A number that has no error, such as an input or a count; blank if it is missing."""
    return "" if value is None else number(format(value, form))


def measured(row: Row, column: str, digits: int = 12) -> str | Cell:
    """A row's value with its error; blank if it is missing, and marked if its error is unknown."""
    if row.get(column) is None:
        return ""
    error = row.get(f"{column}_err", 0.0)
    if error is None or not math.isfinite(error):
        return number(f"{row[column]:.6f}(?)")
    return number(bracketed(row[column], error, digits))


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda c: ascii(c[0])[1:-1], text)


def _text(cell: str | Cell) -> Text:
    return Text(printable(cell.text if isinstance(cell, Cell) else cell))


def print_table(table: Table, console: Console) -> None:
    """Print at full width, as a number that is cut short or folded would mislead."""
    drawn = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(table.headings):
        numeric = any(isinstance(row[index], Cell) for row in table.rows)
        drawn.add_column(_text(heading), justify="right" if numeric else "left", no_wrap=True)
    for row in table.rows:
        drawn.add_row(*map(_text, row))
    drawn.width = console.measure(drawn, options=console.options.update_width(10_000)).maximum
    console.print(_text(table.title), style="bold", soft_wrap=True)
    console.print(drawn, crop=False)
    for note in table.notes:
        console.print(_text(note), style="dim", soft_wrap=True)


def _latex(cell: str | Cell) -> str:
    if isinstance(cell, Cell):
        return cell.latex
    return printable(cell).replace("\n", " ").translate(_LATEX)


def latex_table(table: Table) -> str:
    """A table environment that needs no package."""
    headings, *rows = (
        " & ".join(map(_latex, row)) + r" \\" for row in (table.headings, *table.rows)
    )
    caption = " ".join(map(_latex, (table.title.rstrip(".") + ".", *table.notes)))
    return "\n".join(
        [
            r"\begin{table}",
            rf"\caption{{{caption}}}",
            r"\centering",
            rf"\begin{{tabular}}{{{'r' * len(table.headings)}}}",
            *(r"\hline", headings, r"\hline", *rows, r"\hline"),
            r"\end{tabular}",
            r"\end{table}",
        ]
    )
