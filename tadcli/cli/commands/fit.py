from tadcli.cli.key_options import CHAINS, KeyOption
from tadcli.cli.options import MaxTime, OptionalCard, Shared, stage_command


@stage_command(
    *CHAINS,
    KeyOption("fit.kind", "KIND", "threeloop (the default) or anisotropy."),
    KeyOption("fit.data", "FILE", "A table of your own measurements to fit."),
)
def fit(shared: Shared, path: OptionalCard = None, max_time: MaxTime = None) -> None:
    """Fit the three-loop coefficient, or the dependence on χ.

    The three-loop fit takes the chains of evolve, or a table of your own. The fit in χ takes the
    coefficients of twoloop, as in Table IV of hep-lat/0402033. Both draw their figures. With sea
    quarks it fits the u0 of your own ensembles, for predict to use.

    Examples:
        tadcli fit my.toml
        tadcli fit my.toml --data links.csv
    """
    card, job = shared.start(path, max_time)
    from tadcli.stages.fit import run

    result = run(card, job)
    if card.fit.kind == "anisotropy":
        from tadcli.cli.plots.anisotropy import plot_anisotropy
        from tadcli.cli.views.anisotropy import anisotropy_tables

        stem = job.ranks.on_root(lambda: plot_anisotropy(result, job.out))
        job.reporter.note(f"The figure is in {stem}.pdf and {stem}.png.")
        shared.show(result, anisotropy_tables)
    elif card.quarks:
        from tadcli.cli.views.ensembles import ensemble_tables

        shared.show(result, ensemble_tables)
    else:
        from tadcli.cli.views.three_loop import three_loop_tables

        if card.fit.plots:
            from tadcli.cli.plots.three_loop import plot_three_loop

            folder = job.ranks.on_root(lambda: plot_three_loop(result, job))
            job.reporter.note(f"The figures are in {folder}.")
        shared.show(result, three_loop_tables)
