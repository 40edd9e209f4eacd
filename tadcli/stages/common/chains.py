"""The chains that a card asks for, and whether those in an output folder are the same ones."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

from tadcli.card import Card
from tadcli.card.sections.simulation import ObservableName
from tadcli.errors import DamagedFileError, InputError
from tadcli.simulation.recipe import ChainState, Recipe, Schedule
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import FieldFile
from tadcli.storage.results import plain


def chains_folder(out: Path) -> Path:
    return out / "chains"


def _couplings(card: Card) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The card's values of (β, χ), or of (β0, χ0)."""
    action, evolve = card.action, card.evolve
    has_chi = "chi" in action.model_fields_set
    if evolve.beta0:
        if action.chi0 is None and action.chi != (1.0,):
            raise InputError(
                "[evolve] beta0 goes with [action] chi0, the bare anisotropy. Give it."
            )
        return evolve.beta0, (action.chi0 or 1.0,)
    if not evolve.beta:
        raise InputError("[evolve] beta is missing. Give the rescaled beta, or the bare beta0.")
    if action.chi0 not in (None, 1.0) and not has_chi:
        raise InputError("[evolve] beta goes with [action] chi, not chi0. Give chi, or use beta0.")
    return evolve.beta, action.chi


def recipes(card: Card) -> list[Recipe]:
    """One for each anisotropy, coupling and Langevin step."""
    evolve = card.evolve
    betas, chis = _couplings(card)
    is_bare, is_langevin = evolve.beta0 is not None, evolve.algorithm == "langevin"
    used = Recipe(card.action.at(1.0), 1.0, is_bare).factors_used
    tuned = used[0] and evolve.u_s == "tune", used[1] and evolve.u_t == "tune"
    wanted = {"plaquette", *evolve.measure}
    if any(tuned) and card.action.tadpole == "landau":
        wanted.add("link")
    # The link depends on the centre sector, so it is never measured without it.
    if "link" in wanted:
        wanted.add("polyakov")
    tuning = (evolve.tune_rounds, evolve.tune_measurements) if any(tuned) else (0, 0)
    return [
        Recipe(
            card.action.at(chi),
            beta,
            is_bare,
            evolve.algorithm,
            step,
            0 if is_langevin else evolve.overrelaxation,
            evolve.seed,
            Schedule(evolve.thermalise, evolve.interval, *tuning),
            tuple(name for name in get_args(ObservableName) if name in wanted),
            tuned,
        )
        for chi in chis
        for beta in betas
        for step in (evolve.step if is_langevin and evolve.step else (None,))
    ]


def recipes_if_any(card: Card) -> list[Recipe]:
    return recipes(card) if card.evolve.beta or card.evolve.beta0 else []


def chain_identity(card: Card, recipe: Recipe) -> dict[str, Any]:
    """The settings, by card key, that a stored chain must share with the card. Couplings aside."""
    evolve, action = card.evolve, recipe.action.describe()
    used_s, used_t = recipe.factors_used
    settings = {
        "action": {key: action[key] for key in ("name", "loops", "colours", "tadpole")},
        "lattice": card.lattice.model_dump(),
        "evolve": {
            "algorithm": recipe.algorithm,
            "overrelaxation": recipe.overrelaxation,
            "seed": recipe.seed,
            "start": evolve.start_file.name if evolve.start_file else evolve.start,
            "u_s": evolve.u_s if used_s else None,
            "u_t": evolve.u_t if used_t else None,
            "measure": recipe.observables,
            **asdict(recipe.schedule),
        },
        "gaugefix": card.gaugefix.model_dump(exclude={"max_iterations", "save"})
        if "link" in recipe.observables
        else {},
    }
    return plain(
        {
            f"{section}.{key}": value
            for section, keys in settings.items()
            for key, value in keys.items()
        }
    )


def state_of(checkpoint: FieldFile) -> ChainState:
    return ChainState(**checkpoint.info.metadata["progress"])


def difference(checkpoint: FieldFile, wanted: dict[str, Any]) -> str | None:
    """How a checkpoint's physics differs from the card's, in the keys that both have."""
    stored = checkpoint.info.metadata["physics"]
    changed = [key for key in wanted if key in stored and stored[key] != wanted[key]]
    if "action.name" in changed and "action.loops" in changed:
        changed.remove("action.loops")
    descriptions = [
        "action.loops differ"
        if key == "action.loops"
        else f"{key} was {json.dumps(stored[key])} and is now {json.dumps(wanted[key])}"
        for key in changed
    ]
    return "; ".join(descriptions) or None


def require_same_chains(
    card: Card, wanted: list[Recipe], out: Path, sections: tuple[str, ...] = ("",)
) -> list[str]:
    """Couplings may be added or left out, but nothing changed. Return the chains left out."""
    way_out = "Nothing was touched. Restore the card, or choose another --out."
    settings = {
        key: value
        for key, value in chain_identity(card, wanted[0]).items()
        if key.startswith(sections)
    }
    stored = set()
    for folder in sorted(filter(Path.is_dir, chains_folder(out).glob("*"))):
        try:
            checkpoint = Checkpoints(folder).peek()
        except DamagedFileError:
            # If the card asks for this chain, resuming it reports the damage.
            stored.add(folder.name)
            continue
        if checkpoint is None:
            continue
        stored.add(folder.name)
        if changes := difference(checkpoint, settings):
            raise InputError(
                f"The card differs from the checkpoint in {folder}: {changes}. {way_out}"
            )
    names = {recipe.name for recipe in wanted}
    if stored - names and names - stored:
        raise InputError(
            f"The card differs from the checkpoints in {chains_folder(out)}: it asks for "
            f"{min(names - stored)} in place of {min(stored - names)}. To add a coupling, list the "
            f"stored ones too. {way_out}"
        )
    return sorted(stored - names)
