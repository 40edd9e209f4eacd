"""What `predict` and `tune` say about a request, in the terms that the user gave it in."""

import shlex
from collections.abc import Sequence

from tadcli.card import Card
from tadcli.stages.common.job import Job
from tadcli.stages.predict.couplings import as_given, coupled_actions
from tadcli.theory.actions import has_unit_u_t, usual_scheme
from tadcli.theory.conventions import doubts_about
from tadcli.theory.coupling import CoupledAction, Coupling


def check_request(card: Card, job: Job, theories: Sequence[CoupledAction]) -> None:
    """Refuse an unsound action, and name a coupling that seems to be in another convention."""
    job.actions(card, list(dict.fromkeys(theory.coupling.chi for theory in theories)))
    for theory in theories:
        for doubt in doubts_about(theory, *as_given(card, theory.coupling)):
            (job.reporter.warn if doubt.is_grave else job.reporter.note)(doubt.message)


def checked_theories(card: Card, job: Job) -> list[CoupledAction]:
    check_request(card, job, theories := coupled_actions(card))
    return theories


def as_typed(card: Card, coupling: Coupling) -> str:
    key, beta = as_given(card, coupling)
    chi = f", chi{'0' * coupling.chi_is_bare} = {coupling.chi:g}"
    return f"{key} = {beta:g}{chi * (coupling.chi != 1)}"


def tune_command(card: Card, theory: CoupledAction, card_arguments: Sequence[str]) -> str:
    action, coupling = theory.action, theory.coupling
    key, beta = as_given(card, coupling)
    is_custom = action.name == "custom"
    words = [*card_arguments] or ["CARD"] if is_custom else ["--action", action.name]
    words += ["--tadpole", action.tadpole] * (action.tadpole != usual_scheme(action.name))
    words += ["--colours", str(action.colours)] * (action.colours != 3)
    words += ["--unit-u-t"] * (action.unit_u_t and not has_unit_u_t(action.name))
    words += [f"--{key}", f"{beta:.12g}"]
    if coupling.chi != 1 or coupling.chi_is_bare != coupling.beta_is_bare or is_custom:
        words += ["--chi0" if coupling.chi_is_bare else "--chi", f"{coupling.chi:.12g}"]
    return shlex.join(["tadcli", "tune", *words])
