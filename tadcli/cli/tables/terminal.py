"""A table that fits the terminal."""

import re
import textwrap

import rich.box
import rich.table
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from tadcli.cli.tables.cells import Cell, Table, text_of
from tadcli.cli.tables.layout import Page, Panel, panels

_GAP = 3
_NARROWEST_TEXT = 28
_ROOM_FOR_EQUATIONS = 60


def _wrapped(entry: str | Cell, width: float | None) -> Text:
    """Broken at spaces only, so that numbers and file names stay whole."""
    text = text_of(entry)
    if width is None or text.startswith(" "):
        return Text(text)
    # A short equation such as β = 6 stays on one line too.
    tied = re.sub(r" ([=≤≥]) ", "\0\\1\0", text) if width >= _ROOM_FOR_EQUATIONS else text
    lines = textwrap.fill(tied, int(width), break_long_words=False, break_on_hyphens=False)
    return Text(lines.replace("\0", " "))


def _print_panel(panel: Panel, console: Console) -> None:
    drawn = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    columns = [[_wrapped(entry, column.wrap) for entry in column.entries] for column in panel]
    headings, *rows = zip(*columns, strict=True)
    for heading, column in zip(headings, panel, strict=True):
        drawn.add_column(heading, justify="right" if column.right_aligned else "left", no_wrap=True)
    for row in rows:
        drawn.add_row(*row)
    # At its own width, or rich would cut the numbers short on a terminal too narrow for one.
    unbounded = console.options.update_width(100_000)
    for line in console.render_lines(drawn, unbounded, pad=False):
        text = Text.assemble(*((part.text, part.style or "") for part in line))
        text.rstrip()
        console.print(text, soft_wrap=True)


def print_table(table: Table, console: Console) -> None:
    """Print within the console's width, turned or split if need be. No number is ever broken."""
    page = Page(console.width, _GAP, _NARROWEST_TEXT, cell_len, cell_len)
    console.print(_wrapped(table.title, console.width), style="bold", soft_wrap=True)
    if table.listing is not None:
        console.print(Text(table.listing), soft_wrap=True)
        return
    for index, panel in enumerate(panels(table, page)):
        if index:
            console.print()
        _print_panel(panel, console)
    for note in table.notes:
        console.print(_wrapped(note, console.width), style="dim", soft_wrap=True)
