from pathlib import Path
from typing import Annotated

import typer

from tadcli.cli import coupling_options as given
from tadcli.cli.key_options import OTHER_CODE
from tadcli.cli.options import OptionalCard, Shared, stage_command


@stage_command(*OTHER_CODE)
def predict(
    shared: Shared,
    path: OptionalCard = None,
    action: given.ActionName = None,
    beta0: given.Beta0 = None,
    beta: given.Beta = None,
    beta10: given.Beta10 = None,
    chi0: given.Chi0 = None,
    chi: given.Chi = None,
    tadpole: given.Tadpole = None,
    colours: given.Colours = None,
    unit_u_t: given.UnitUt = False,
    order: Annotated[
        str | None, typer.Option(metavar="LOOPS", help="Use the series alone, to 2 or 3 loops.")
    ] = None,
    fit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The fit.json or nspt.json of your own.")
    ] = None,
    series: Annotated[
        bool, typer.Option("--series", help="Use the perturbative series alone, not the atlas.")
    ] = False,
    plot: Annotated[
        bool, typer.Option("--plot", help="Draw u against β into the output folder.")
    ] = False,
    spacing: given.Spacing = None,
    xi_r: given.XiR = None,
) -> None:
    """Your u_s and u_t, without a simulation.

    For the usual actions the answer comes from a shipped atlas of simulations, and its error
    is a standard deviation, as is that of a finished tune in the output folder. Elsewhere it comes
    from the perturbative series, and its error is a bound. Lists of couplings give a row for
    each pair.

    Examples:
        tadcli predict --action wilson --beta 6.0
        tadcli predict --action morningstar-peardon --beta0 2.4 --chi0 5
        tadcli predict --action morningstar-peardon --spacing 0.15 --xi-r 4
        tadcli predict --action luscher-weisz-1loop --beta10 8.0 --value u0
        tadcli predict --code milc --action symanzik_tree --beta 8.0
    """
    options = {
        **given.action_options(action, tadpole, colours, unit_u_t),
        **given.coupling_options(beta0=beta0, beta=beta, beta10=beta10, chi0=chi0, chi=chi),
        **given.coupling_options(spacing=spacing, xi_r=xi_r),
        "order": ("predict.order", order),
        "fit": ("predict.fit", fit and fit.absolute()),
        "series": ("predict.series", "true" if series else None),
    }
    card = given.card_with(shared, path, options)
    job = shared.job(path.stem if path else "predict")
    from tadcli.cli.views.predict import predict_tables
    from tadcli.stages.predict import run

    settings = [word for setting in shared.settings or () for word in ("--set", setting)]
    result = run(card, job, [*([str(path)] if path else []), *settings], advise_out=True)
    try:
        if plot and result.rows:
            from tadcli.cli.plots.predict import plot_prediction
            from tadcli.stages.predict.curves import curves_by_chi

            found = curves_by_chi(card, job, result)
            stem = job.ranks.on_root(lambda: plot_prediction(result, found, job.out))
            job.reporter.note(f"The figure is in {stem}.pdf and {stem}.png.")
    finally:
        shared.show(result, predict_tables)
