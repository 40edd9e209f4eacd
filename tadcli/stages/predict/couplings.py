"""The couplings that a card asks `predict` or `tune` about."""

from collections.abc import Collection
from dataclasses import replace

from tadcli.card import Card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.errors import InputError
from tadcli.theory.aim import Aim
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.tadpole import beta_of_beta10

# Far beyond any simulation, and well within what the arithmetic can hold.
_BETA_RANGE = (1e-6, 1e9)
_BETA_KEYS, _CHI_KEYS = _RIVALS = ("beta0", "beta", "beta10", "spacing"), ("chi0", "chi", "xi_r")


def _only_one(card: Card, *keys: str) -> None:
    given = [key for key in keys if getattr(card.predict, key)]
    if len(given) > 1:
        raise InputError(f"[predict] has both {given[0]} and {given[1]}. Give one of them.")


def _betas(card: Card) -> tuple[tuple[float, ...], bool]:
    """The values, and whether they are bare."""
    _only_one(card, *_BETA_KEYS)
    if card.predict.beta10:
        return tuple(
            beta_of_beta10(beta10, card.action.colours) for beta10 in card.predict.beta10
        ), False
    given = (card.predict.beta0, card.predict.beta), (card.evolve.beta0, card.simulated_betas)
    for bare, rescaled in given:
        if betas := bare or rescaled:
            return betas, bool(bare)
    raise InputError(
        "There is no coupling. Give --beta0, --beta, --beta10 or --spacing, or one in [predict]."
    )


def _chis(card: Card, beta_is_bare: bool) -> tuple[tuple[float, ...], bool]:
    """The values, and whether they are bare. Given the choice, χ is of the same kind as β."""
    _only_one(card, *_CHI_KEYS)
    action, predict = card.action, card.predict
    if chis := predict.chi0 or predict.chi:
        return chis, bool(predict.chi0)
    has_chi = "chi" in action.model_fields_set
    if action.chi0 and (beta_is_bare or not has_chi):
        return (action.chi0,), True
    return action.chi, beta_is_bare and not has_chi


def couplings(card: Card) -> list[Coupling]:
    """Every β at every χ."""
    betas, beta_is_bare = _betas(card)
    for beta in betas:
        if not _BETA_RANGE[0] <= beta <= _BETA_RANGE[1]:
            raise InputError(
                f"beta = {beta:g} is outside {_BETA_RANGE[0]:g} to {_BETA_RANGE[1]:g}."
            )
    chis, chi_is_bare = _chis(card, beta_is_bare)
    return [Coupling(beta, chi, beta_is_bare, chi_is_bare) for chi in chis for beta in betas]


def coupled_actions(card: Card) -> list[CoupledAction]:
    """The card's action and quarks at each of its `couplings`."""
    action = replace(card.action.at(1.0), unit_u_t=card.predict.unit_u_t)
    return [CoupledAction(action, each, quarks=sea_quarks(card.quarks)) for each in couplings(card)]


def aims(card: Card) -> list[Aim]:
    """Every spacing or β at every ξ_R or χ, or none if the card gives both couplings."""
    asked = card.predict
    if not (asked.spacing or asked.xi_r):
        return []
    for rivals in _RIVALS:
        _only_one(card, *rivals)
    # Any value stands in for a coupling that is to be found.
    stand_ins = {"beta0": (1.0,)} if asked.spacing else {}
    stand_ins |= {"chi": (1.0,)} if asked.xi_r else {}
    with_couplings = asked.model_copy(update=stand_ins | {"spacing": None, "xi_r": None})
    theories = coupled_actions(card.model_copy(update={"predict": with_couplings}))
    xis, spacings = (dict.fromkeys(it or [None]) for it in (asked.xi_r, asked.spacing))
    return [Aim(theory, a, xi) for xi in xis for theory in theories for a in spacings]


def as_given(card: Card, coupling: Coupling) -> tuple[str, float]:
    """The key under which the card gives this coupling's β, and its value there."""
    if coupling.beta_is_bare:
        return "beta0", coupling.beta
    asked = card.predict.beta or card.predict.beta10
    # For a spacing, only a preset's coupling is not the bare one.
    if card.predict.spacing or (card.predict.beta10 if asked else card.evolve.beta10):
        return "beta10", 5 * coupling.beta / card.action.colours
    return "beta", coupling.beta


def without_rivals(card: Card, chosen: Collection[str]) -> Card:
    """The card less those keys of [predict] that the `chosen` ones, such as beta0, replace."""
    replaced: dict[str, None] = {}
    for rivals in _RIVALS:
        if any(key in chosen and getattr(card.predict, key) for key in rivals):
            replaced |= {key: None for key in rivals if key not in chosen}
    return card.model_copy(update={"predict": card.predict.model_copy(update=replaced)})
