from tadcli.cli.options import CardArgument, MaxTime, Shared, with_shared_options
from tadcli.cli.views.series import oneloop_tables


@with_shared_options
def oneloop(shared: Shared, path: CardArgument, max_time: MaxTime = None) -> None:
    """One-loop coefficients of the mean link or a Wilson loop (the paper's Table I)."""
    card, job = shared.card(path), shared.job(path.stem, max_time)
    from tadcli.stages.oneloop import run

    shared.show(run(card, job), oneloop_tables)
