"""A result on standard output, in the form that the user asked for."""

import csv
import sys
from collections.abc import Callable, Sequence
from typing import Any, Literal

from rich.console import Console

from tadcli.cli.tables import Table, latex_table, print_table, printable
from tadcli.cli.tables.cells import significant_digits
from tadcli.cli.views.codes import with_codes
from tadcli.errors import InputError, TadcliError
from tadcli.storage.results import Result, Row, plain

Form = Literal["table", "json", "csv", "latex"]
View = Callable[[Result], Sequence[Table]]


def _csv_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value


def _rounded(rows: list[Row], digits: int | None) -> list[Row]:
    def rounded(value: Any) -> Any:
        return float(f"{value:.{digits}g}") if digits and isinstance(value, float) else value

    return [{key: rounded(value) for key, value in row.items()} for row in plain(rows)]


def _print_csv(rows: list[Row]) -> None:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    writer = csv.DictWriter(sys.stdout, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _csv_cell(value) for key, value in row.items()} for row in rows)


def _bare(value: Any, digits: int) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return printable(str(value)).replace("\n", " ")


def bare_values(rows: list[Row], columns: str, digits: int | None = None) -> list[str]:
    """A line for each row, with the columns named in "u_s,u_t" separated by spaces."""
    rows, wanted = plain(rows), [name.strip() for name in columns.split(",")]
    known = list(dict.fromkeys(column for row in rows for column in row))
    for name in wanted:
        if rows and name not in known:
            raise InputError(f"--value {name} is not one of {', '.join(known)}.")
        if empty := [index for index, row in enumerate(rows, 1) if row.get(name) is None]:
            raise TadcliError(f"--value {name}: row {empty[0]} has none. --csv shows the rows.")
    return [" ".join(_bare(row[name], digits or 12) for name in wanted) for row in rows]


def print_result(result: Result, view: View, form: Form, digits: int | None = None) -> None:
    if form == "json":
        print(result.to_json())
        return
    if form == "csv":
        _print_csv(_rounded(result.rows, digits))
        return
    with significant_digits(digits):
        tables = with_codes(result, view(result))
    if form == "latex":
        print("\n\n".join(map(latex_table, tables)))
        return
    console = Console(highlight=False)
    for index, table in enumerate(tables):
        if index:
            console.print()
        print_table(table, console)
