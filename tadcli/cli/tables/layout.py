"""A table made to fit a width, by wrapping its text, turning it, or splitting it into panels.

Numbers and formulas are never wrapped or cut.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from tadcli.cli.tables.cells import Cell, Table, formatted, text_of

#: A heading, and then the entries under it.
Column = Sequence[str | Cell]

_MOST_ROWS_TURNED = 3
_MOST_KEYS = 3


@dataclass(frozen=True)
class Page:
    """The room for a table, in the unit in which `measure` gives the width of a text."""

    width: float
    gap: float
    #: Text is not wrapped to less than this.
    narrowest_text: float
    measure: Callable[[str], float]
    #: The width of the widest part of a word that cannot be broken.
    measure_word: Callable[[str], float]
    is_unbreakable: Callable[[str | Cell], bool] = lambda entry: isinstance(entry, Cell)

    def full(self, column: Column) -> float:
        return max(self.measure(text_of(entry)) for entry in column)

    def least(self, column: Column) -> float:
        """The width of a column when its text is wrapped as far as it may be."""
        cells = (self.measure(text_of(entry)) for entry in column if self.is_unbreakable(entry))
        words = (self.measure_word(word) for entry in column for word in text_of(entry).split())
        return min(self.full(column), max([self.narrowest_text, *cells, *words]))

    def spare(self, columns: Sequence[Column]) -> float:
        """The room left beside the columns; negative if they cannot fit."""
        return self.width - sum(map(self.least, columns)) - self.gap * (len(columns) - 1)


class SetColumn(NamedTuple):
    entries: Column
    #: The width to wrap its text to, or None if it needs no wrapping.
    wrap: float | None
    right_aligned: bool


Panel = list[SetColumn]


def _has_numbers(column: Column) -> bool:
    return any(isinstance(it, Cell) and re.match(r"\$[-+]?\d", it.latex) for it in column[1:])


def _panel(columns: Sequence[Column], page: Page) -> Panel:
    spare, panel = max(page.spare(columns), 0), []
    for column in columns:
        width = min(page.full(column), page.least(column) + spare)
        spare -= width - page.least(column)
        wrap = width if width < page.full(column) else None
        panel.append(SetColumn(column, wrap, _has_numbers(column) and not wrap))
    return panel


def _keys(table: Table) -> int:
    if table.keys is not None:
        return table.keys
    counts = range(1, min(_MOST_KEYS, len(table.headings) - 1) + 1)
    distinct = [len({tuple(row[:count]) for row in table.rows}) for count in counts]
    return distinct.index(max(distinct)) + 1 if distinct else 1


def _split(keys: list[Column], others: list[Column], page: Page) -> list[list[Column]]:
    """Fill each panel from the left. Neighbours such as a2_s and a2_t stay together if they can."""
    panels = [list(keys)]
    for _, group in groupby(others, lambda column: text_of(column[0]).split("_")[0]):
        family = list(group)
        together = page.spare([*keys, *family]) >= 0
        for columns in [family] if together else [[column] for column in family]:
            if len(panels[-1]) > len(keys) and page.spare([*panels[-1], *columns]) < 0:
                panels.append(list(keys))
            panels[-1] += columns
    return panels


def _without_blank_rows(columns: list[Column], keys: int) -> list[Column]:
    headings, *rows = zip(*columns, strict=True)
    kept = [row for row in rows if any(map(text_of, row[keys:]))]
    return list(zip(headings, *kept, strict=True)) if kept else columns


def panels(table: Table, page: Page) -> list[Panel]:
    """The table as one or more panels, to be set one under the other."""
    lines = [table.headings, *table.rows]
    columns: list[Column] = list(zip(*lines, strict=True))
    if page.spare(columns) >= 0:
        return [_panel(columns, page)]
    if len(table.rows) <= _MOST_ROWS_TURNED and page.spare(lines) >= 0:
        return [_panel(lines, page)]
    keys, others = columns[: _keys(table)], columns[_keys(table) :]
    crowded = page.spare(keys) < page.width / 2 or any(page.spare([*keys, c]) < 0 for c in others)
    if crowded and len(others) > 1:
        # Wide keys, such as the paths of files, are given once, and a number stands for them.
        keys, others = [["row", *map(formatted, range(1, len(lines)))]], columns
    parts = _split(keys, others, page)
    return [_panel(_without_blank_rows(part, len(keys)), page) for part in parts]
