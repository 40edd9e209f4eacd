from tadcli.cli.key_options import ACTION, LATTICE, UNIT_U_T, KeyOption
from tadcli.cli.options import MaxTime, OptionalCard, Shared, stage_command
from tadcli.cli.views.nspt import nspt_tables


@stage_command(
    *ACTION,
    UNIT_U_T,
    KeyOption("nspt.loops", "N", "The highest order, as a power of g²; by default 3."),
    KeyOption("nspt.target_error", "E", "The error to reach on that order; by default 5e-5."),
    KeyOption("nspt.volume", "VOLUME", "infinite (the default), or lattice for that of --size."),
    *LATTICE,
)
def nspt(shared: Shared, path: OptionalCard = None, max_time: MaxTime = None) -> None:
    """Three loops and more, by stochastic perturbation theory.

    It gives the Landau link, the plaquettes and the tadpole factors order by order, and runs until
    the spatial link's highest coefficient has the target error. Run it again to resume, or with
    a lower target to go on. Checkpoints are taken by the clock, on SIGINT, SIGTERM and SIGUSR1,
    and before --max-time.

    Examples:
        tadcli nspt --action wilson --volume lattice --size 4x4x4x4 --target-error 1e-4
        tadcli nspt my.toml --loops 4 --max-time 12h
    """
    card, job = shared.start(path, max_time)
    if card.nspt.volume == "infinite" and any(key in LATTICE for key in shared.keys):
        job.reporter.warn("--size and --twist are not used without --volume lattice.")
    from tadcli.stages.nspt import run

    result = run(card, job)
    if card.nspt.plots and card.nspt.volume == "infinite":
        from tadcli.cli.plots.nspt import plot_nspt

        folder = job.ranks.on_root(lambda: plot_nspt(result, job.out / "plots"))
        job.reporter.note(f"The figures are in {folder}.")
    shared.show(result, nspt_tables)
