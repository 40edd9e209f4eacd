from tadcli.cli.key_options import CHAINS
from tadcli.cli.options import OptionalCard, Shared, stage_command
from tadcli.cli.views.status import status_tables, with_stage_rows


@stage_command(*CHAINS)
def status(shared: Shared, path: OptionalCard = None) -> None:
    """Show what is done and what is left.

    It only reads the output folder, so it is safe beside a running job. With --out alone it lists
    what that folder holds.

    Examples:
        tadcli status --action wilson --beta 6.0 --size 4x4x4x4 --twist 0
        tadcli status my.toml
        tadcli status --out results/my
    """
    from tadcli.stages.status import run, survey

    has_card = path or shared.keys or shared.settings or not shared.out
    result = run(*shared.start(path)) if has_card else survey(shared.job(""))
    shared.show(with_stage_rows(result) if shared.csv else result, status_tables)
