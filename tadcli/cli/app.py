"""The `tadcli` program. Commands import their stage late, so that --help is instant."""

import io
import sys
from typing import Annotated

import typer

from tadcli import __version__
from tadcli.cli.commands.evolve import evolve
from tadcli.cli.commands.feynman import feynman
from tadcli.cli.commands.fit import fit
from tadcli.cli.commands.gaugefix import gaugefix
from tadcli.cli.commands.init import init
from tadcli.cli.commands.measure import measure
from tadcli.cli.commands.nspt import nspt
from tadcli.cli.commands.oneloop import oneloop
from tadcli.cli.commands.predict import predict
from tadcli.cli.commands.status import status
from tadcli.cli.commands.tune import tune
from tadcli.cli.commands.twoloop import twoloop
from tadcli.cli.failure import reporting_failures
from tadcli.cli.help import HELP_OPTIONS, Help, add_command

app = typer.Typer(
    name="tadcli",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings=HELP_OPTIONS,
)
for command in (
    predict,
    tune,
    init,
    feynman,
    oneloop,
    twoloop,
    nspt,
    evolve,
    gaugefix,
    measure,
    fit,
    status,
):
    add_command(app, command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tadcli {__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Tadpole factors u_s and u_t for any lattice gauge action (hep-lat/0402033).

    Examples:
        tadcli predict --action wilson --beta 6.0
        tadcli predict -h
    """


app.callback(**Help.of(_program).for_typer())(_program)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with reporting_failures():
        app()
