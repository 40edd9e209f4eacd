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
        key, beta = as_given(card, theory.coupling)
        for doubt in doubts_about(theory, None if card.action.has_codes_beta else key, beta):
            (job.reporter.warn if doubt.is_grave else job.reporter.note)(doubt.message)


def checked_theories(card: Card, job: Job) -> list[CoupledAction]:
    check_request(card, job, theories := coupled_actions(card))
    return theories


def _typed_beta(card: Card, coupling: Coupling) -> tuple[str, float]:
    given, understood = as_given(card, coupling), card.action.understood
    return understood.as_typed(*given) if understood else given


def _code_arguments(card: Card) -> list[str]:
    """The options that name the action in another code's terms, if it was so named."""
    if not (understood := card.action.understood):
        return []
    words = ["--from", str(understood.path)] if understood.path else ["--code", card.action.code]
    is_named = "action" in understood.overruled or not understood.path
    if understood.action and understood.is_codes_name and is_named:
        words += ["--action", understood.action.name]
    return [*map(str, words), "--tadpole", card.action.tadpole]


def as_typed(card: Card, coupling: Coupling) -> str:
    key, beta = _typed_beta(card, coupling)
    chi = f", chi{'0' * coupling.chi_is_bare} = {coupling.chi:g}"
    return f"{key} = {beta:g}{chi * (coupling.chi != 1)}"


def tune_command(card: Card, theory: CoupledAction, card_arguments: Sequence[str]) -> str:
    action, coupling = theory.action, theory.coupling
    key, beta = _typed_beta(card, coupling)
    is_custom = action.name == "custom"
    words = [*card_arguments] or ["CARD"] if is_custom else ["--action", action.name]
    if card.action.understood and card.action.understood.is_codes_name:
        words = [*card_arguments]
    is_usual = action.tadpole == usual_scheme(action.name)
    words += _code_arguments(card) or ["--tadpole", action.tadpole] * (not is_usual)
    words += ["--colours", str(action.colours)] * (action.colours != 3)
    words += ["--unit-u-t"] * (action.unit_u_t and not has_unit_u_t(action.name))
    words += [f"--{key}", f"{beta:.12g}"]
    if coupling.chi != 1 or coupling.chi_is_bare != coupling.beta_is_bare or is_custom:
        words += ["--chi0" if coupling.chi_is_bare else "--chi", f"{coupling.chi:.12g}"]
    return shlex.join(["tadcli", "tune", *words])
