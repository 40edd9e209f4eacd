from tadcli.cli.key_options import CHAINS
from tadcli.cli.options import OptionalCard, Shared, stage_command
from tadcli.cli.views.status import status_tables


@stage_command(*CHAINS)
def status(shared: Shared, path: OptionalCard = None) -> None:
    """Show what is done and what is left.

    It only reads the output folder, so it is safe beside a running job.

    Examples:
        tadcli status --action wilson --beta 6.0 --size 4x4x4x4 --twist 0
        tadcli status my.toml
    """
    card, job = shared.start(path)
    from tadcli.stages.status import run

    shared.show(run(card, job), status_tables)
