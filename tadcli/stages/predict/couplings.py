"""The couplings that a card asks `predict` about."""

from tadcli.analysis.prediction import Coupling
from tadcli.card import Card
from tadcli.errors import InputError

# Far beyond any simulation, and well within what the arithmetic can hold.
_BETA_RANGE = (1e-6, 1e9)


def _only_one(card: Card, *keys: str) -> None:
    given = [key for key in keys if getattr(card.predict, key)]
    if len(given) > 1:
        raise InputError(f"[predict] has both {given[0]} and {given[1]}. Give one of them.")


def _betas(card: Card) -> tuple[tuple[float, ...], bool]:
    """The values, and whether they are bare."""
    _only_one(card, "beta0", "beta", "beta10")
    if card.predict.beta10:
        return tuple(beta10 * card.action.colours / 5 for beta10 in card.predict.beta10), False
    for section in (card.predict, card.evolve):
        if betas := section.beta0 or section.beta:
            return betas, bool(section.beta0)
    raise InputError("There is no coupling. Give --beta0, --beta or --beta10, or one in [predict].")


def _chis(card: Card, beta_is_bare: bool) -> tuple[tuple[float, ...], bool]:
    """The values, and whether they are bare. Given the choice, χ is of the same kind as β."""
    _only_one(card, "chi0", "chi")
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
