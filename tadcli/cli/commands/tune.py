from typing import Annotated

import typer

from tadcli.cli import coupling_options as given
from tadcli.cli.key_options import OTHER_CODE
from tadcli.cli.options import MaxTime, OptionalCard, Shared, stage_command


@stage_command(*OTHER_CODE)
def tune(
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
    precision: Annotated[
        str | None,
        typer.Option(
            metavar="E",
            help="The largest error of u_s and u_t: by default 2e-4 in the plaquette scheme and "
            "1e-3 in the Landau scheme, and with quarks 3e-4 and 2e-3.",
        ),
    ] = None,
    seed: Annotated[
        str | None, typer.Option(metavar="N", help="Another seed gives an independent run.")
    ] = None,
    max_time: MaxTime = None,
    measure: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES",
            help="Also measure these on the tuned action: link, flow, potential or loops.",
        ),
    ] = None,
    spacing: given.Spacing = None,
    xi_r: given.XiR = None,
) -> None:
    """Your u_s and u_t by simulation, for any action and sea quarks.

    It chooses the lattices and the rounds, and goes on until the errors from statistics, the finite
    volume and self-consistency together are within the precision. Run it again to resume, or with
    a smaller --precision to go further. With --spacing or --xi-r it finds the couplings too.

    Examples:
        tadcli tune --action morningstar-peardon --spacing 0.15 --xi-r 4
        tadcli tune --action wilson --tadpole plaquette --beta 6.0
        tadcli tune my.toml --beta0 2.4 --chi0 5 --precision 1e-4
        tadcli tune --action milc-hisq --beta10 6.0 --measure link
    """
    options = {
        **given.action_options(action, tadpole, colours, unit_u_t),
        **given.coupling_options(beta0=beta0, beta=beta, beta10=beta10, chi0=chi0, chi=chi),
        **given.coupling_options(spacing=spacing, xi_r=xi_r),
        "precision": ("tune.precision", precision),
        "seed": ("tune.seed", seed),
        "measure": ("tune.measure", measure and f"[{measure}]"),
    }
    card = given.card_with(shared, path, options)
    job = shared.job(path.stem if path else "tune", max_time)
    from tadcli.cli.views.tune import tune_tables
    from tadcli.stages.tune import run

    shared.show(run(card, job), tune_tables)
