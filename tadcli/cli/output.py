"""A result on standard output, in the form that the user asked for."""

import csv
import sys
from collections.abc import Callable, Sequence
from typing import Any, Literal

from rich.console import Console

from tadcli.cli.tables import Table, latex_table, print_table
from tadcli.storage.results import Result, Row, plain

Form = Literal["table", "json", "csv", "latex"]
View = Callable[[Result], Sequence[Table]]


def _csv_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value


def _print_csv(rows: list[Row]) -> None:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    writer = csv.DictWriter(sys.stdout, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _csv_cell(value) for key, value in row.items()} for row in plain(rows))


def print_result(result: Result, view: View, form: Form) -> None:
    if form == "json":
        print(result.to_json())
    elif form == "csv":
        _print_csv(result.rows)
    elif form == "latex":
        print("\n\n".join(map(latex_table, view(result))))
    else:
        console = Console(highlight=False)
        for index, table in enumerate(view(result)):
            if index:
                console.print()
            print_table(table, console)
