"""A table as ASCII LaTeX that needs no package, and fits a page of the article class."""

import math
import re
from collections.abc import Iterator

from tadcli.cli.tables.cells import Table, latex_of, text_of
from tadcli.cli.tables.layout import Page, Panel, SetColumn, panels
from tadcli.cli.tables.notation import LONG_WORD

# Lengths are in em of \small, in which the article class's page is at least 35.6 wide.
_WIDTHS = (
    (r"[0-9/_]", 0.5),
    (r"[.,:;'il]", 0.3),
    (r"[()\[\] ⁰¹²³⁴⁵⁶⁷⁸⁹]", 0.4),
    (r"[a-ln-vx-zα-ω]", 0.56),
    (r"[-−A-LN-VX-Z]", 0.79),
    (r"[\x00-\u24ff]", 1.05),
    (r".", 5.0),  # shown by its Unicode number
)
_LINES_PER_PAGE = 32
_TALL_LINE = 1.15  # with a superscript in brackets
_CAPTION_LINE = 33.0


def _width(text: str) -> float:
    """A slight overestimate, from the widths of Computer Modern."""
    text = re.sub(r"(?<=\d)e[-+]0?(?=\d)", "××10", text)
    return sum(next(em for kind, em in _WIDTHS if re.match(kind, it, re.DOTALL)) for it in text)


_PAGE = Page(
    width=34.6,
    gap=1.0,
    narrowest_text=12.0,
    measure=_width,
    measure_word=lambda word: 0.0 if len(word) > LONG_WORD else _width(word),
    is_unbreakable=lambda entry: latex_of(entry) != latex_of(text_of(entry)),
)


def _format(column: SetColumn) -> str:
    return f"p{{{column.wrap:.1f}em}}" if column.wrap else "r"


def _lines(panel: Panel) -> Iterator[tuple[str, float]]:
    """The heading and each row, with the number of lines that it takes on the page."""
    for row in zip(*(column.entries for column in panel), strict=True):
        cells = []
        height = _TALL_LINE if any("^{" in latex_of(entry) for entry in row) else 1.0
        for entry, column in zip(row, panel, strict=True):
            if column.wrap:
                cells.append(rf"\rightskip0pt plus1fil\relax {latex_of(entry)}")
                height = max(height, math.ceil(1.2 * _width(text_of(entry)) / column.wrap))
            else:
                cells.append(latex_of(entry))
        yield " & ".join(cells) + r" \\", height


def _tabulars(panel: Panel, room: int) -> Iterator[tuple[str, float]]:
    """The panel in parts of at most `room` lines, each with its height."""
    (headings, top), *rows = _lines(panel)
    parts: list[list[tuple[str, float]]] = [[]]
    for row in rows:
        if parts[-1] and top + 1 + sum(height for _, height in [*parts[-1], row]) > room:
            parts.append([])
        parts[-1].append(row)
    for part in parts:
        lines = [
            rf"\begin{{tabular}}{{{''.join(map(_format, panel))}}}",
            *(r"\hline", headings, r"\hline", *(line for line, _ in part), r"\hline"),
            r"\end{tabular}",
        ]
        yield "\n".join(lines), top + 1 + sum(height for _, height in part)


def _float(caption: str, tabulars: list[str]) -> str:
    lines = [
        r"\begin{table}",
        r"\sloppy",
        rf"\caption{{{caption}}}",
        r"\centering\small\smallskip",
        r"\setlength{\tabcolsep}{0.45em}\renewcommand{\arraystretch}{1.2}",
        "\n\\par\\medskip\n".join(tabulars),
        r"\end{table}",
    ]
    return "\n".join(lines)


def latex_table(table: Table) -> str:
    """A table environment, followed by others if one page cannot hold the rows."""
    title = latex_of(table.title).rstrip(".")
    if table.listing is not None:
        lines = [title, r"{\footnotesize", r"\begin{verbatim}", table.listing, r"\end{verbatim}"]
        return "\n".join([*lines, "}"])
    caption = " ".join([f"{title}.", *(latex_of(note).strip() for note in table.notes)])
    length = sum(_width(text_of(part)) for part in (table.title, *table.notes))
    room = max(_LINES_PER_PAGE - math.ceil(length / _CAPTION_LINE), _LINES_PER_PAGE // 3)
    pages: list[list[str]] = [[]]
    used = 0.0
    for panel in panels(table, _PAGE):
        for tabular, height in _tabulars(panel, room):
            if pages[-1] and used + height > room:
                pages.append([])
                used = 0
            pages[-1].append(tabular)
            used += height
    return "\n\n".join(
        _float(f"{title} (continued)." if index else caption, tabulars)
        for index, tabulars in enumerate(pages)
    )
