"""The part of `matching` that compares a result with the chains in its output folder."""

from contextlib import suppress
from pathlib import Path

from tadcli.card import Card
from tadcli.chains.stored import chains_folder, changed_settings, saved_fields, state_of
from tadcli.errors import DamagedFileError
from tadcli.stages.common.chains import chain_identity, is_discarded, recipes_if_any
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.results import Result


def chain_lengths(evolved: Result) -> dict[str, int]:
    """The measurements that each chain had when `evolve` summed it up, with any it discarded."""
    return {
        row["chain"]: row.get("measurements", 0) + row.get("discarded", 0)
        for row in evolved.details.get("steps") or evolved.rows
        if "chain" in row
    }


def other_chains(evolved: Result, its_card: Card, card: Card) -> str | None:
    """How the chains of a result differ from those that the card asks for."""
    wanted, made, lengths = recipes_if_any(card), recipes_if_any(its_card), chain_lengths(evolved)
    names = [recipe.name for recipe in wanted]
    if missing := [name for name in names if name not in lengths]:
        return f"it lacks {len(missing)} of the card's {len(names)} chains, from {missing[0]}"
    if surplus := [name for name in lengths if name not in names]:
        return f"it has {surplus[0]}, which the card does not ask for"
    if min(lengths.values(), default=card.evolve.measurements) < card.evolve.measurements:
        return f"it has {min(lengths.values())} measurements of {card.evolve.measurements}"
    if not (wanted and made):
        return None
    return changed_settings(chain_identity(its_card, made[0]), chain_identity(card, wanted[0]))


def newer_measurements(evolved: Result, out: Path) -> str | None:
    """Names a chain whose checkpoint no longer has the length that the result summed up."""
    for name, length in chain_lengths(evolved).items():
        with suppress(DamagedFileError):
            checkpoint = Checkpoints(chains_folder(out) / name).peek()
            if checkpoint and (now := state_of(checkpoint).measurements) != length:
                return f"{name} has gone from {length} measurements to {now} since"
    return None


def newer_fields(fixed: Result, card: Card, out: Path) -> str | None:
    """Whether `evolve` has saved fields that a result on its chains' fields leaves out."""
    done = {
        (row["chain"], Path(row["file"]).name)
        for row in fixed.rows
        if "chain" in row and "file" in row
    }
    # A row of `measure` stands for many fields.
    averaged = sum(row["fields"] for row in fixed.rows if "chain" in row and "file" not in row)
    saved = {
        (recipe.name, path.name)
        for recipe in recipes_if_any(card)
        for path in saved_fields(chains_folder(out) / recipe.name)
        if not is_discarded(path, card)
    }
    new = len(saved - done) - averaged - len(fixed.failures)
    return f"{new} more fields have been saved since" if (done or averaged) and new > 0 else None
