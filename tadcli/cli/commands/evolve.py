from tadcli.cli.options import CardArgument, MaxTime, Shared, with_shared_options
from tadcli.cli.views.evolve import tables


@with_shared_options
def evolve(shared: Shared, card_path: CardArgument, max_time: MaxTime = None) -> None:
    """Simulate the action; run it again to resume or extend.

    There is one chain for each coupling, updated by heatbath or Langevin. Checkpoints are taken
    by the clock, on SIGINT, SIGTERM and SIGUSR1, and before --max-time.
    """
    card, job = shared.card(card_path), shared.job(card_path.stem, max_time)
    from tadcli.stages.evolve import run

    shared.show(run(card, job), tables)
