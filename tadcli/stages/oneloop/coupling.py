"""`oneloop` with observable = "coupling"."""

from tadcli.card import Card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.perturbation.coupling.constants import TOLERANCE, one_loop_coupling
from tadcli.stages.common.job import Job
from tadcli.storage.results import Result, Row
from tadcli.theory.actions import Action
from tadcli.theory.one_loop import OneLoopCoupling, estimate_columns
from tadcli.theory.symmetry import is_isotropic


def _row(action: Action, one: OneLoopCoupling) -> Row:
    """The plaquette was taken to two loops only if the theory is isotropic."""
    totals = {name: getattr(one, name) for name in ("eta1", "eta1_bare", "shift", "shift_bare")}
    isotropic = dict.fromkeys(("lambda_ratio", "lambda_ratio_bare", "q_star", "c1", "c2"))
    if one.w2:
        values = one.lambda_ratio(), one.lambda_ratio(bare=True), one.q_star, one.c1, one.c2
        isotropic = dict(zip(isotropic, values, strict=True))
    parts = {"gluons": one.gluons, "counterterm": one.counterterm}
    if one.quarks:
        parts["quarks"] = one.all_quarks
        parts |= {f"quarks{entry}": part for entry, part in enumerate(one.of_quarks, start=1)}
    apart = {f"{x}_{name}": getattr(it, x) for x in ("eta1", "shift") for name, it in parts.items()}
    d = {"d_s": one.d[0], "d_t": one.d[1]}
    return {"chi": action.chi} | estimate_columns(totals | isotropic | apart | d)


def run(card: Card, job: Job) -> Result:
    section, actions, quarks = card.oneloop, job.actions(card), sea_quarks(card.quarks)
    tolerance = section.tolerance if "tolerance" in section.model_fields_set else TOLERANCE
    has_like_axes = not any(quark.is_anisotropic for quark in quarks)
    found = one_loop_coupling(
        job, actions, quarks, tolerance, lambda action: has_like_axes and is_isotropic(action)
    )
    return job.finish("oneloop", card, list(map(_row, actions, found)))
