"""The spacing and the true anisotropy in `predict`: as what is asked for, and as columns."""

from collections.abc import Sequence

from tadcli.card import Card
from tadcli.prediction.answer import TadpoleFactors
from tadcli.prediction.resources import Resources
from tadcli.prediction.scales.answer import COLUMNS, is_tabulated, scale_of
from tadcli.prediction.scales.guess import theory_for
from tadcli.prediction.scales.published import published_spacing
from tadcli.series.self_consistent import NoSolutionError
from tadcli.stages.common.job import Job
from tadcli.storage.results import Row
from tadcli.theory.aim import Aim
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.scale import usual_w0_fm, yardstick_for


def _w0_fm(card: Card) -> float:
    return card.flow.w0_fm or usual_w0_fm(bool(card.quarks))


def theories_for(
    card: Card, aims: Sequence[Aim], resources: Resources
) -> tuple[dict[CoupledAction, Aim], list[str]]:
    """The theory that should meet each aim, and a failure for each aim that has none."""
    found, failures = {}, []
    for aim in aims:
        try:
            found[theory_for(aim, _w0_fm(card), resources)] = aim
        except NoSolutionError as cause:
            failures.append(
                f"There is no prediction for {aim}: {cause}. `tadcli tune` takes the same options, "
                "and simulates."
            )
    return found, failures


def scale_columns(card: Card, job: Job, answer: TadpoleFactors, aim: Aim | None) -> Row:
    """They are empty for an action that only a rough formula covers, unless they were asked for."""
    theory, w0_fm = answer.theory, _w0_fm(card)
    yardstick = yardstick_for(w0_fm / aim.spacing) if aim and aim.spacing else None
    is_wanted = aim or is_tabulated(theory) or published_spacing(theory)
    if not (is_wanted and (scale := scale_of(theory, answer.u, w0_fm, Resources(job), yardstick))):
        empty = {f"{name}{end}": None for name in COLUMNS for end in ("", "_err")}
        return empty | {"scale_source": None}
    row = scale.columns(w0_fm)
    if aim and scale.source == "first guess":
        known = [f"a to {scale.logs.w0[1]:.0%}", f"xi_r to {scale.logs.xi[1]:.1%}"]
        job.reporter.warn(
            f"The couplings for {aim} are a first guess, which gives "
            f"{' and '.join(known[: 2 - aim.is_isotropic])}. For 1%, run `tadcli tune` with the "
            "same options."
        )
    return row
