"""`oneloop` with observable = "coupling"."""

from tadcli.card import Card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.errors import InputError
from tadcli.perturbation.coupling.constants import one_loop_coupling
from tadcli.series.alpha_v import alpha_v, columns_of
from tadcli.stages.common.job import Job
from tadcli.storage.results import Result, Row
from tadcli.theory.actions import Action
from tadcli.theory.one_loop import Estimate, OneLoopCoupling, estimate_columns
from tadcli.theory.quadratic import normalised
from tadcli.theory.symmetry import is_isotropic


def _row(action: Action, normalisation: float, one: OneLoopCoupling) -> Row:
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
    labels = {"chi": action.chi, "normalisation": normalisation}
    return labels | estimate_columns(totals | isotropic | apart | d)


def run(card: Card, job: Job) -> Result:
    section, quarks = card.oneloop, sea_quarks(card.quarks)
    actions, normalisations = zip(*map(normalised, job.actions(card)), strict=True)
    has_like_axes = not any(quark.is_anisotropic for quark in quarks)
    isotropic = [action for action in actions if has_like_axes and is_isotropic(action)]
    if section.plaquette and not isotropic:
        raise InputError("[oneloop] plaquette gives α_V only if time is like space, at chi = 1.")
    found = one_loop_coupling(job, actions, quarks, section.tolerance, isotropic.__contains__)
    rows = list(map(_row, actions, normalisations, found))
    if section.plaquette:
        alpha = columns_of(alpha_v(isotropic[0], quarks, Estimate(section.plaquette), job))
        row = rows[actions.index(isotropic[0])]
        row |= {"plaquette": section.plaquette} | alpha | {"q_star": row["q_star"]}
        if not row["alpha_v"]:
            job.reporter.warn(f"Two loops give no α_V at a plaquette of {section.plaquette:g}.")
    return job.finish("oneloop", card, rows)
