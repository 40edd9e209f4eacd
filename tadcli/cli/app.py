"""The `tadcli` program. Commands import their stage late, so that --help is instant."""

import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated

import typer

from tadcli import __version__
from tadcli.cli import commands
from tadcli.cli.failure import reporting_failures

app = typer.Typer(
    name="tadcli", no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for module in pkgutil.iter_modules(commands.__path__):
    command = importlib.import_module(f"{commands.__name__}.{module.name}")
    app.command(module.name)(getattr(command, module.name))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tadcli {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Tadpole factors u_s and u_t for any lattice gauge action (hep-lat/0402033)."""


def main() -> None:
    # tadcli runs its own threads; BLAS's would only compete with them.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with reporting_failures():
        app()
