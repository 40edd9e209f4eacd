from typing import Annotated

import typer

from tadcli.cli.field_options import ARRAYS, CardOrFields, IgnoreChecksum, start_on_fields
from tadcli.cli.key_options import BARE_ANISOTROPY, KeyOption
from tadcli.cli.options import MaxTime, Shared, stage_command
from tadcli.cli.views.gaugefix import gaugefix_tables


@stage_command(
    KeyOption("action.chi", "X", "The rescaled anisotropy χ in the gauge condition."),
    KeyOption("gaugefix.functional", "NAME", "improved (the default), or standard: Re Tr U."),
    *ARRAYS,
    *BARE_ANISOTROPY,
)
def gaugefix(
    shared: Shared,
    paths: CardOrFields,
    save: Annotated[
        str | None,
        typer.Option(
            metavar="FORMAT", help="Write the fixed fields as tadcli, nersc, ildg, milc or openqcd."
        ),
    ] = None,
    ignore_checksum: IgnoreChecksum = False,
    max_time: MaxTime = None,
) -> None:
    """Fix fields to Landau gauge and measure the mean link.

    With a card alone, the fields are those that evolve saved. Inputs are never changed, and a run
    over many fields resumes where it stopped.

    Examples:
        tadcli gaugefix cfg.1000.nersc --functional standard --save ildg
        tadcli gaugefix my.toml
    """
    overrides = [f"gaugefix.save={save}"] if save else []
    card, job, files = start_on_fields(shared, "gaugefix", paths, max_time, overrides)
    from tadcli.stages.gaugefix import run

    shared.show(run(card, job, files, ignore_checksum), gaugefix_tables)
