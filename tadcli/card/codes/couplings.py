"""Another code's β as one of our couplings, and whether the code can run the card at all."""

import math
from collections.abc import Collection

from tadcli.card.codes.from_file import BETA_KEYS
from tadcli.card.codes.names import custom_keys
from tadcli.card.codes.understanding import Understanding
from tadcli.card.keys import Location
from tadcli.card.model import Card
from tadcli.card.sections.action import ActionSection
from tadcli.card.sections.quarks import sea_quarks
from tadcli.theory.codes.matching import Run, in_terms_of
from tadcli.theory.symmetry import is_isotropic

# Two pairs (u_s, u_t) with nothing special about them, to try the action with.
_TRIALS = (0.83, 0.97), (0.91, 0.95)


def _anisotropies(card: Card) -> set[float]:
    predict, action = card.predict, card.action
    return {*(predict.chi or predict.chi0 or predict.xi_r or ()), *action.chi, action.chi0 or 1.0}


def _with_one_factor(card: Card, understood: Understanding) -> Card:
    """Where the code divides every link by one u0 although χ ≠ 1, its action is not a built-in."""
    coded, action = understood.action, card.action
    if not (coded and understood.is_codes_name and coded.anisotropy and coded.factors == 1):
        return card
    is_unimproved = action.tadpole == "none" and coded.anisotropy == "all"
    if is_unimproved or _anisotropies(card) == {1}:
        return card
    keys = {key: getattr(action, key) for key in {*action.model_fields_set, "tadpole"}}
    keys |= custom_keys(coded.anisotropic_orbits(coded.orbits()))
    section = ActionSection.model_validate(keys).model_copy(update={"from_file": action.from_file})
    return card.model_copy(update={"action": section})


def _trial(card: Card, chi: float, u_s: float, u_t: float) -> Run:
    action, quarks, evolve = card.action.at(chi), sea_quarks(card.quarks), card.evolve
    if action.tadpole == "none":
        u_s = u_t = 1.0
    elif action.unit_u_t or card.predict.unit_u_t:
        u_t = 1.0
    elif is_isotropic(action) or evolve.u_s == evolve.u_t != "tune":
        u_t = u_s
    return Run(action, 1.0, u_s, u_t, quarks)


def _learn_beta(card: Card, understood: Understanding) -> None:
    """Raises InputError if the code cannot run the card."""
    ratios = []
    for chi in sorted(_anisotropies(card)):
        for u_s, u_t in _TRIALS:
            run = _trial(card, chi, u_s, u_t)
            coded = in_terms_of(understood.code, run, understood.action)
            ratios.append(
                coded.beta / (run.u_s**3 * run.u_t if coded.action.beta == "beta0" else 1)
            )
    understood.beta_meaning, per_ours = coded.action.beta, 1 / ratios[0]
    if coded.action.beta == "beta0":
        understood.beta_key = "beta0"
    elif coded.action.beta == "plaquette" and math.isclose(per_ours, 3 / 5, rel_tol=1e-7):
        understood.beta_key, per_ours = "beta10", 3 / card.action.colours
    is_constant = math.isclose(min(ratios), max(ratios), rel_tol=1e-9)
    understood.beta_factor = per_ours if is_constant else None


def in_our_couplings(
    card: Card, understood: Understanding, overridden: Collection[Location]
) -> Card:
    """The card with its `beta` read as the code's. `overridden` keys were typed over the card's."""
    card = _with_one_factor(card, understood)
    _learn_beta(card, understood)
    for name in ("predict", "evolve"):
        section = getattr(card, name)
        rivals = [key for key in BETA_KEYS if getattr(section, key)]
        typed = [key for key in rivals if (name, key) in overridden]
        if (typed or rivals) == ["beta"]:
            understood.was_given_beta = True
            keys: dict[str, object] = dict.fromkeys(BETA_KEYS)
            keys[understood.beta_key] = tuple(map(understood.our_beta, section.beta))
            card = card.model_copy(update={name: section.model_copy(update=keys)})
    card.action.understood_as(understood)
    return card
