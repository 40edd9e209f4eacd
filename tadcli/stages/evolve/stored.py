"""The rows of the chains in an output folder as they stand, for the stages that come after.

`evolve.json` holds only the couplings and measurements of the last run that finished.
"""

from pathlib import Path

from tadcli.card import Card
from tadcli.chains.recipe import FinishedChain, Recipe
from tadcli.chains.stored import chains_folder, state_of
from tadcli.chains.summary import summary
from tadcli.runtime.progress import Reporter
from tadcli.stages.common.chain_results import chain_lengths
from tadcli.stages.common.chains import recipes_if_any, require_same_identity
from tadcli.stages.common.matching import card_of
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.results import Result, Row


class _Silent(Reporter):
    """`evolve` has given its warnings, and the rows hold what they were about."""

    def warn(self, message: str, *, any_rank: bool = False) -> None:
        pass


def _recipes(last_run: Card, card: Card) -> list[Recipe]:
    """The couplings of both cards, with the settings of the one that was run."""
    couplings = {key: getattr(card.evolve, key) for key in ("beta", "beta0", "beta10")}
    couplings["step"] = card.evolve.step or last_run.evolve.step
    evolve = last_run.evolve.model_copy(update=couplings)
    asked = last_run.model_copy(update={"action": card.action, "evolve": evolve})
    both = [*recipes_if_any(asked), *recipes_if_any(last_run)]
    return list({recipe.name: recipe for recipe in both}.values())


def current_chains(evolved: Result, card: Card, out: Path) -> Result:
    """`evolved`, brought up to date with the checkpoints and the card's couplings and `discard`.

    `details["unfinished"]` names the card's chains that have no row.
    """
    last_run, summed_up = card_of(evolved), chain_lengths(evolved)
    enough = min(card.evolve.measurements, last_run.evolve.measurements)
    finished, unfinished = [], []
    for recipe in _recipes(last_run, card):
        checkpoint = Checkpoints(chains_folder(out) / recipe.name).peek()
        if checkpoint and state_of(checkpoint).measurements >= enough:
            require_same_identity(checkpoint, last_run, recipe)
            finished.append(FinishedChain(recipe, state_of(checkpoint), ""))
        elif recipe.name not in summed_up:
            unfinished.append(recipe.name)
    deciding = card if "discard" in card.evolve.model_fields_set else last_run
    found = summary(finished, _Silent(), deciding.evolve.discard)
    # A result is still of use when its checkpoints have been cleared away.
    names = {chain.recipe.name for chain in finished}

    def with_the_rest(new: list[Row], old: list[Row]) -> list[Row]:
        return new + [row for row in old if row["chain"] not in names]

    steps = with_the_rest(found.details["steps"], evolved.details.get("steps", []))
    details = {"steps": steps, "unfinished": unfinished}
    return Result("evolve", with_the_rest(found.rows, evolved.rows), evolved.card, details)
