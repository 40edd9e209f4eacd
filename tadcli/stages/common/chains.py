"""The chains that a card asks for, and whether those in an output folder are the same ones."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

from tadcli.card import Card
from tadcli.card.sections.simulation import ObservableName
from tadcli.chains.recipe import ChainState, Recipe, Schedule
from tadcli.errors import DamagedFileError, InputError
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import FieldFile
from tadcli.storage.results import plain

_TOO_LONG_TO_SHOW = ("action.loops", "action.formulas")
_WAY_OUT = "Nothing was touched. Restore the card, or choose another --out."


def chains_folder(out: Path) -> Path:
    return out / "chains"


def saved_fields(chain: Path) -> list[Path]:
    """The fields in a chain's folder in their order. Each is named after its measurement."""
    return sorted(chain.glob("fields/[0-9]*"), key=lambda path: (len(path.stem), path))


def is_discarded(field: Path, card: Card) -> bool:
    """Whether a saved field belongs to one of the measurements that the card leaves out."""
    number = field.name.partition(".")[0]
    return number.isdecimal() and 0 < int(number) <= card.evolve.discard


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
    if not card.simulated_betas:
        raise InputError("[evolve] beta is missing. Give the rescaled beta, or the bare beta0.")
    if action.chi0 not in (None, 1.0) and not has_chi:
        raise InputError("[evolve] beta goes with [action] chi, not chi0. Give chi, or use beta0.")
    return card.simulated_betas, action.chi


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
    """As `recipes`, but a card without couplings has none and is no error."""
    return recipes(card) if card.simulated_betas or card.evolve.beta0 else []


def chain_identity(card: Card, recipe: Recipe) -> dict[str, Any]:
    """The settings, by card key, that a stored chain must share with the card. Couplings aside."""
    evolve, action = card.evolve, recipe.action.describe()
    used_s, used_t = recipe.factors_used
    settings = {
        "action": {key: action[key] for key in ("name", "loops", "colours", "tadpole")}
        | {"formulas": action.get("formulas", [])},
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


def changed_settings(stored: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    """How one chain's identity differs from another's, in the keys that both have."""
    stored = {"action.formulas": []} | stored
    changed = [key for key in wanted if key in stored and stored[key] != wanted[key]]
    descriptions = [
        f"{key} differ"
        if key in _TOO_LONG_TO_SHOW
        else f"{key} was {json.dumps(stored[key])} and is now {json.dumps(wanted[key])}"
        for key in changed
        if not (key in _TOO_LONG_TO_SHOW and "action.name" in changed)
    ]
    return "; ".join(descriptions) or None


def difference(checkpoint: FieldFile, wanted: dict[str, Any]) -> str | None:
    """How a checkpoint's identity differs from the one that is wanted, if it does."""
    return changed_settings(checkpoint.info.metadata["physics"], wanted)


def require_same_identity(
    checkpoint: FieldFile, card: Card, recipe: Recipe, sections: tuple[str, ...] = ("",)
) -> None:
    """Refuse a checkpoint whose settings, in the named sections, are not the card's."""
    identity = chain_identity(card, recipe)
    wanted = {key: value for key, value in identity.items() if key.startswith(sections)}
    if changes := difference(checkpoint, wanted):
        raise InputError(
            f"The card differs from the checkpoint in {checkpoint.path.parent}: {changes}. "
            f"{_WAY_OUT}"
        )


def require_same_chains(
    card: Card, wanted: list[Recipe], out: Path, sections: tuple[str, ...] = ("",)
) -> list[str]:
    """Couplings may be added or left out, but nothing changed. Return the chains left out."""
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
        require_same_identity(checkpoint, card, wanted[0], sections)
    names = {recipe.name for recipe in wanted}
    if stored - names and names - stored:
        raise InputError(
            f"The card differs from the checkpoints in {chains_folder(out)}: it asks for "
            f"{min(names - stored)} in place of {min(stored - names)}. To add a coupling, list the "
            f"stored ones too. {_WAY_OUT}"
        )
    return sorted(stored - names)
