"""What `predict` and `tune` say about a request, in the terms that the user gave it in."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from tadcli.card import Card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.prediction.answer import TadpoleFactors
from tadcli.prediction.obstacles import obstacle_to_tuning
from tadcli.stages.common.job import Job
from tadcli.stages.predict.couplings import as_given, coupled_actions
from tadcli.theory.actions import has_unit_u_t, usual_scheme
from tadcli.theory.conventions import doubts_about
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.presets import PRESETS


def check_request(card: Card, job: Job, theories: Sequence[CoupledAction]) -> None:
    """Refuse an unsound action, and name a coupling that seems to be in another convention."""
    job.actions(card, list(dict.fromkeys(theory.coupling.chi for theory in theories)))
    given = ((theory, *as_given(card, theory.coupling)) for theory in theories)
    is_certain = card.action.has_codes_beta
    doubts = (doubts_about(it, None if is_certain else key, beta) for it, key, beta in given)
    for doubt in dict.fromkeys(doubt for found in doubts for doubt in found):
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


@dataclass
class Advice:
    """What to do next. `card_arguments` name the card in a command, and `out` is its --out."""

    card: Card
    card_arguments: Sequence[str] = ()
    out: Path | None = None

    def tune_command(self, theories: Sequence[CoupledAction]) -> str:
        """For these theories, which differ only in their couplings. Options go before a card's."""
        card, action, first = self.card, theories[0].action, theories[0].coupling
        has_own_quarks = sea_quarks(card.quarks) != getattr(PRESETS.get(action.name), "quarks", ())
        is_from_file = bool(card.action.understood and card.action.understood.path)
        needs_card = (action.name == "custom" or has_own_quarks) and not is_from_file
        words = ([*self.card_arguments] or ["CARD"]) * needs_card
        words += ["--action", action.name] * (action.name != "custom")
        if card.action.understood and card.action.understood.is_codes_name:
            words = [*self.card_arguments]
        if code := _code_arguments(card):
            words += code
        elif needs_card or action.tadpole != usual_scheme(action.name):
            words += ["--tadpole", action.tadpole]
        words += ["--colours", str(action.colours)] * (needs_card or action.colours != 3)
        if action.unit_u_t != has_unit_u_t(action.name):
            words += ["--unit-u-t"] if action.unit_u_t else ["--set", "action.unit_u_t=false"]
        betas = dict.fromkeys(f"{_typed_beta(card, it.coupling)[1]:.12g}" for it in theories)
        words += [f"--{_typed_beta(card, first)[0]}", ",".join(betas)]
        chis = dict.fromkeys(f"{it.coupling.chi:.12g}" for it in theories)
        if [*chis] != ["1"] or first.chi_is_bare != first.beta_is_bare or needs_card:
            words += ["--chi0" if first.chi_is_bare else "--chi", ",".join(chis)]
        return shlex.join(["tadcli", "tune", *words, *["--out", str(self.out)] * bool(self.out)])

    def on_failure(self, theory: CoupledAction, cause: str) -> str:
        key, _ = _typed_beta(self.card, theory.coupling)
        if obstacle := obstacle_to_tuning(theory):
            way_out = f"Use a larger {key}. {obstacle}"
        else:
            way_out = f"To simulate it, run\n  {self.tune_command([theory])}"
        return f"There is no solution at {as_typed(self.card, theory.coupling)}: {cause}. {way_out}"

    def on_rough(self, answers: Sequence[TadpoleFactors]) -> Iterator[str]:
        """A warning for the answers that a better source passed over, with one command for all."""
        rough: dict[tuple[str, str], list[CoupledAction]] = defaultdict(list)
        for found in answers:
            is_continued = found.source == "atlas" and not found.theory.quarks
            if (found.is_bound or is_continued) and found.passed_over:
                obstacle = obstacle_to_tuning(found.theory, found) or ""
                rough[obstacle, f"{_kind(found)}. {found.passed_over}"].append(found.theory)
        # `tune` replaces its result, so the couplings that it has finished are named again.
        to_tune = [found.theory for found in answers if found.source == "tune"]
        for number, (obstacle, text) in enumerate(sorted(rough, reverse=True), start=1):
            group, way_out = rough[obstacle, text], obstacle
            to_tune += [] if obstacle else group
            if number == len(rough) and not obstacle:
                way_out = f"For three or four digits, run\n  {self.tune_command(to_tune)}"
            places = "; ".join(as_typed(self.card, theory.coupling) for theory in group)
            yield f"The answer at {places} is {text} {way_out}".rstrip()


def _kind(found: TadpoleFactors) -> str:
    if not found.is_bound:
        return "an extrapolation, whose error grows with its distance"
    if found.theory.quarks:
        return "only a first guess from two loops, and the true factors usually lie below it"
    return "from the series, and its error is a bound"
