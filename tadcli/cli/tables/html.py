"""A table as HTML, for a notebook."""

from collections.abc import Sequence
from html import escape

from tadcli.cli.tables.cells import Cell, Table, text_of


def _row(tag: str, entries: Sequence[str | Cell]) -> str:
    style = 'style="white-space: nowrap"'
    cells = (f"<{tag} {style}>{escape(text_of(entry))}</{tag}>" for entry in entries)
    return f"<tr>{''.join(cells)}</tr>"


def _grid(table: Table) -> list[str]:
    return [
        f"<table><thead>{_row('th', table.headings)}</thead><tbody>",
        *(_row("td", row) for row in table.rows),
        "</tbody></table>",
    ]


def html_table(table: Table) -> str:
    # The classes keep MathJax from reading two dollar signs in a file's name as a formula.
    lines = [
        '<div class="tex2jax_ignore mathjax_ignore">',
        f"<p><b>{escape(text_of(table.title))}</b></p>",
        *(_grid(table) if table.listing is None else [f"<pre>{escape(table.listing)}</pre>"]),
        *(f"<p><small>{escape(text_of(note))}</small></p>" for note in table.notes),
        "</div>",
    ]
    return "\n".join(lines)
