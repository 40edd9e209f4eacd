from typing import Annotated

import typer

from tadcli.cli.key_options import CHAINS
from tadcli.cli.options import MaxTime, OptionalCard, Shared, stage_command
from tadcli.cli.views.evolve import tables


@stage_command(*CHAINS)
def evolve(
    shared: Shared,
    path: OptionalCard = None,
    max_time: MaxTime = None,
    ignore_checksum: Annotated[
        bool, typer.Option("--ignore-checksum", help="Read a start_file that fails its checksum.")
    ] = False,
) -> None:
    """Simulate the action; run it again to resume or extend.

    There is one Markov chain for each coupling, updated by heatbath or Langevin. A checkpoint is
    written at regular times, when a signal stops the job, and before --max-time.

    Examples:
        tadcli evolve --action wilson --beta 6.0 --size 4x4x4x4 --twist 0
        tadcli evolve my.toml --measurements 1000 --max-time 12h
    """
    card, job = shared.start(path, max_time, ["evolve.ignore_checksum=true"] * ignore_checksum)
    from tadcli.stages.evolve import run

    shared.show(run(card, job), tables)
