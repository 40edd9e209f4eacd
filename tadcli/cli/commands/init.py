import os
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from tadcli.cli.tables import Table, print_table, printable
from tadcli.runtime.ranks import world
from tadcli.storage.templates import copy_template, summary, templates


def _complete(typed: str) -> list[str]:
    return [name for name in templates() if name.startswith(typed)]


def init(
    template: Annotated[
        str | None,
        typer.Argument(
            metavar="TEMPLATE",
            help="Which one; without it they are listed.",
            autocompletion=_complete,
        ),
    ] = None,
    path: Annotated[
        str, typer.Argument(metavar="PATH", help="The new file, or a folder to put it in.")
    ] = ".",
) -> None:
    """Write a commented card to start from.

    An existing file is never overwritten.

    Examples:
        tadcli init
        tadcli init custom my.toml
    """
    if not world().is_root:
        return
    if template is None:
        rows = [[name, summary(file)] for name, file in templates().items()]
        table = Table("Templates, for tadcli init TEMPLATE [PATH]", ["name", "job"], rows)
        print_table(table, Console(highlight=False))
        return
    if path.endswith(os.sep):
        Path(path).mkdir(parents=True, exist_ok=True)
    print(f"Wrote {printable(str(copy_template(template, Path(path))))}")
