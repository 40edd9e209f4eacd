from tadcli.cli.options import CardArgument, MaxTime, Shared, with_shared_options


@with_shared_options
def fit(shared: Shared, path: CardArgument, max_time: MaxTime = None) -> None:
    """Fit the stored results: the dependence on χ (the paper's Table IV), or three loops."""
    card, job = shared.card(path), shared.job(path.stem, max_time)
    from tadcli.stages.fit import run

    result = run(card, job)
    if card.fit.kind == "anisotropy":
        from tadcli.cli.plots.anisotropy import plot_anisotropy
        from tadcli.cli.views.anisotropy import anisotropy_tables

        stem = job.ranks.on_root(lambda: plot_anisotropy(result, job.out))
        job.reporter.note(f"The figure is in {stem}.pdf and {stem}.png.")
        shared.show(result, anisotropy_tables)
    else:
        from tadcli.cli.views.three_loop import three_loop_tables

        if card.fit.plots:
            from tadcli.cli.plots.three_loop import plot_three_loop

            folder = job.ranks.on_root(lambda: plot_three_loop(result, job))
            job.reporter.note(f"The figures are in {folder}.")
        shared.show(result, three_loop_tables)
