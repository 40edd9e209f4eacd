from typing import Annotated

import typer

from tadcli.cli.field_options import ARRAYS, CardOrFields, IgnoreChecksum, start_on_fields
from tadcli.cli.key_options import BARE_ANISOTROPY, OTHER_BETAS, OTHER_CODE, KeyOption
from tadcli.cli.options import MaxTime, Shared, stage_command
from tadcli.cli.views.measure import measure_tables
from tadcli.observables.meters import OBSERVABLES


@stage_command(
    KeyOption("measure.observables", "NAME[,NAME...]", f"Any of {', '.join(OBSERVABLES)}."),
    KeyOption("action.name", "NAME", "The action that made the files, if they do not name it."),
    KeyOption("action.chi", "X", "Their rescaled anisotropy χ."),
    KeyOption("flow.times", "T[,T...]", "Flow times to report, in units of a_s²."),
    KeyOption("flow.xi_flow", "X", "Hold the flow's anisotropy fixed, and do not look for ξ_R."),
    KeyOption("flow.w0_fm", "X", "w0 in fm: by default 0.170, or 0.1715 with quarks."),
    *OTHER_CODE,
    KeyOption("evolve.beta", "X", "Their β, to print the input of --code with the measured u0."),
    *OTHER_BETAS,
    *BARE_ANISOTROPY,
    *ARRAYS,
)
def measure(
    shared: Shared,
    paths: CardOrFields,
    each: Annotated[bool, typer.Option("--each", help="Give a row for each field.")] = False,
    plot: Annotated[
        bool, typer.Option("--plot", help="Draw the flow, the potential and the histories.")
    ] = False,
    ignore_checksum: IgnoreChecksum = False,
    max_time: MaxTime = None,
) -> None:
    """Ensemble means on stored fields, and their spacing.

    With a card alone, the fields are those that evolve saved. The errors include autocorrelation.
    The flow gives t0, w0, the true anisotropy and the topological charge, and the potential gives
    r0 and a second anisotropy. A rerun measures only what is new.

    Examples:
        tadcli measure conf.* --observables plaquette,link,flow
        tadcli measure my.toml --observables flow,potential --plot
    """
    overrides = ["measure.each=true"] * each
    card, job, files = start_on_fields(shared, "measure", paths, max_time, overrides)
    from tadcli.stages.measure import run

    typed = [*(shared.settings or ()), *(option.key for option in shared.keys)]
    states_action = files != paths or card.action.name != "wilson" or "action.name" in str(typed)
    result = run(card, job, files, ignore_checksum, states_action)
    if plot and result.rows:
        from tadcli.cli.plots.measure import plot_ensembles

        folder = job.ranks.on_root(lambda: plot_ensembles(result, job.out / "plots"))
        job.reporter.note(f"The figures are in {folder}.")
    shared.show(result, measure_tables)
