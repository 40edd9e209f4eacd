"""The chains of an output folder that a three-loop fit is offered, with their mean links."""

import math
from collections.abc import Iterable
from pathlib import Path

from tadcli.card import Card
from tadcli.errors import DamagedFileError, InputError
from tadcli.fits.points import SAME_CHI, with_fixed_links
from tadcli.runtime.progress import Reporter
from tadcli.stages.common.matching import card_of, newer_data, other_settings, other_theory
from tadcli.storage.results import Result, Row, load_result


def _stored(card: Card, out: Path, stage: str) -> Result | None:
    """A stage's result, which must be for the card's action and lattice."""
    result = load_result(out, stage)
    names = "lattice", "action.unit_u_t"
    if result and (reason := other_theory(result, card) or other_settings(result, card, *names)):
        raise InputError(
            f"{out / stage}.json was made with another card: {reason}. Restore the card, or "
            "choose another --out."
        )
    return result


def _at_the_cards_chi(
    card: Card, chains: list[Row], evolved: Result, reporter: Reporter
) -> list[Row]:
    """Chains at a given β0 have whatever χ their factors lead to, and are chosen by χ0."""
    is_bare = bool(card_of(evolved).evolve.beta0)
    by_chi0 = is_bare and not (
        "chi" in card.action.model_fields_set and other_settings(evolved, card, "action.chi")
    )
    key, wanted = ("chi0", (card.action.chi0 or 1.0,)) if by_chi0 else ("chi", card.action.chi)

    def is_wanted(chain: Row) -> bool:
        return any(abs(math.log(chain[key] / chi)) <= SAME_CHI for chi in wanted)

    def listed(values: Iterable[float]) -> str:
        return ", ".join(dict.fromkeys(f"{value:g}" for value in values))

    kept = list(filter(is_wanted, chains))
    others = listed(chain[key] for chain in chains if not is_wanted(chain))
    if others and not kept:
        raise InputError(
            f"The card asks for {key} = {listed(wanted)}, and the stored chains have {others}. "
            "Restore the card, or run `tadcli evolve` for it with another --out."
        )
    if others:
        reporter.note(
            f"The stored chains at {key} = {others} are not the card's, and are left out."
        )
    for chi in wanted:
        if not any(abs(math.log(chain[key] / chi)) <= SAME_CHI for chain in kept):
            reporter.warn(f"No finished chain has {key} = {chi:g}, so it has no row.")
    return kept


def _require_improved_gauge(card: Card, result: Result) -> None:
    functional = result.card.get("gaugefix", {}).get("functional")
    if card.action.tadpole != "plaquette" and functional == "standard":
        raise InputError(
            f'{result.stage} fixed the gauge with functional = "standard", whose mean link does '
            'not have the calculated series. Measure it with functional = "improved".'
        )


def stored_chains(card: Card, out: Path, reporter: Reporter) -> list[Row]:
    """Rows as `evolve` gives them, each with a `name` for messages."""
    evolved = _stored(card, out, "evolve")
    if evolved is None:
        raise InputError(
            f"There is nothing to fit in {out}. Run `tadcli evolve` to its end first, or name a "
            "table of measurements as [fit] data."
        )
    if not all({"beta", "chi", "chain"} <= row.keys() for row in evolved.rows):
        raise DamagedFileError(f"{out / 'evolve.json'} is damaged: a row has no coupling.")
    # A table is fitted without waiting for what summing up chains must import.
    from tadcli.stages.evolve.stored import current_chains

    evolved = current_chains(evolved, card, out)
    source, chains, measured_by = card.fit.source, evolved.rows, evolved
    if source == "gaugefix" and card.action.tadpole == "plaquette":
        raise InputError('[fit] source = "gaugefix" gives links, and the card\'s u are plaquettes.')
    if source == "evolve" or (source == "auto" and any(chain.get("u_s") for chain in chains)):
        _require_improved_gauge(card, evolved)
    else:
        fixed = _stored(card, out, "gaugefix")
        if fixed is None or not fixed.details.get("means"):
            raise InputError(
                f'No mean link is stored in {out}. Add "link" to [evolve] measure, or run '
                "`tadcli gaugefix` on fields saved with [evolve] save_every."
            )
        _require_improved_gauge(card, fixed)
        if reason := newer_data(fixed, out) or other_settings(fixed, card, "evolve.discard"):
            reporter.warn(f"{out / 'gaugefix.json'} is out of date: {reason}. Run gaugefix again.")
        measured_by = fixed
        # Saved fields belong to one Langevin step each, not to the extrapolated row.
        chains = evolved.details.get("steps") or chains
        chains = [with_fixed_links(chain, fixed.details["means"]) for chain in chains]
    chains = _at_the_cards_chi(card, chains, evolved, reporter)
    if unfinished := evolved.details["unfinished"]:
        reporter.warn(
            f"`tadcli evolve` has not finished {', '.join(unfinished)}, which the fit lacks."
        )
    # A link that was fixed in the best sector does not depend on where the chain has wandered.
    is_best = card_of(measured_by).gaugefix.centre == "best"
    return [chain | {"name": chain["chain"], "in_best_sector": is_best} for chain in chains]
