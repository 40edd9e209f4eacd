from tadcli.cli.key_options import ACTION
from tadcli.cli.options import OptionalCard, Shared, stage_command
from tadcli.cli.views.feynman import feynman_tables


@stage_command(*ACTION)
def feynman(shared: Shared, path: OptionalCard = None) -> None:
    """Derive the Feynman rules of the action.

    The vertices are counted and saved. Given one momentum it evaluates the propagator, and given
    one for each leg, that vertex.

    Examples:
        tadcli feynman --action wilson --set 'feynman.momenta=[0.1,0.2,0.3,0.4]'
        tadcli feynman my.toml --set feynman.order=5
    """
    card, job = shared.start(path)
    from tadcli.stages.feynman import run

    shared.show(run(card, job), feynman_tables)
