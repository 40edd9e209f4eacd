from tadcli.cli.options import CardArgument, MaxTime, Shared, with_shared_options
from tadcli.cli.views.series import twoloop_tables


@with_shared_options
def twoloop(shared: Shared, path: CardArgument, max_time: MaxTime = None) -> None:
    """Two-loop coefficients of the mean link or a Wilson loop (the paper's Tables II and III)."""
    card, job = shared.card(path), shared.job(path.stem, max_time)
    from tadcli.stages.twoloop import run

    shared.show(run(card, job), twoloop_tables)
