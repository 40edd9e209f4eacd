from tadcli.cli.key_options import loop_options
from tadcli.cli.options import MaxTime, OptionalCard, Shared, stage_command
from tadcli.cli.views.series import twoloop_tables


@stage_command(*loop_options("twoloop"))
def twoloop(shared: Shared, path: OptionalCard = None, max_time: MaxTime = None) -> None:
    """The mean link or a Wilson loop, to two loops.

    It gives a1 and a2 in u = 1 + a1 g² + a2 g⁴, as in Tables II and III of hep-lat/0402033.

    Examples:
        tadcli twoloop --action wilson --tolerance 1e-5
        tadcli twoloop my.toml --observable plaquette --latex
    """
    card, job = shared.start(path, max_time)
    from tadcli.stages.twoloop import run

    shared.show(run(card, job), twoloop_tables)
