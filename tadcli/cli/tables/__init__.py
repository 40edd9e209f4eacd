"""Tables for people, set for a terminal, LaTeX or a notebook, with errors in brackets."""

from tadcli.cli.tables.cells import (
    Cell,
    Table,
    bracketed,
    formatted,
    maths,
    measured,
    number,
    prose,
    verbatim,
)
from tadcli.cli.tables.html import html_table
from tadcli.cli.tables.latex import latex_table
from tadcli.cli.tables.notation import printable
from tadcli.cli.tables.terminal import print_table

__all__ = [
    "Cell",
    "Table",
    "bracketed",
    "formatted",
    "html_table",
    "latex_table",
    "maths",
    "measured",
    "number",
    "print_table",
    "printable",
    "prose",
    "verbatim",
]
