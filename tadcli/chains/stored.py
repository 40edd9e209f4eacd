"""Where chains are stored, and whether a stored chain is the one that is wanted."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tadcli.chains.recipe import ChainSetup, ChainState, Recipe
from tadcli.storage.fields import FieldFile
from tadcli.storage.results import plain

#: Settings by their card key.
Identity = dict[str, Any]

_TOO_LONG_TO_SHOW = ("action.loops", "action.formulas", "quarks.entries")


def chains_folder(out: Path) -> Path:
    return out / "chains"


def saved_fields(chain: Path) -> list[Path]:
    """The fields in a chain's folder in their order. Each is named after its measurement."""
    return sorted(chain.glob("fields/[0-9]*"), key=lambda path: (len(path.stem), path))


def identity(recipe: Recipe, setup: ChainSetup) -> Identity:
    """What a stored chain must share with this one, couplings aside.

    Whole typed values go in, so that a field that is added to one cannot be forgotten here.
    """
    theory = recipe.theory
    action: Identity = {"formulas": []} | recipe.action.describe()
    del action["chi"]
    action["unit_u_t"] = theory.factors_used[1] and theory.fixed[1] == 1
    factors = zip(("u_s", "u_t"), recipe.held, theory.factors_used, strict=True)
    settings = {
        "action": action,
        "lattice": {"size": setup.size, "twist": setup.twist},
        "evolve": {
            "algorithm": recipe.algorithm,
            "overrelaxation": recipe.overrelaxation,
            "seed": recipe.seed,
            "start": setup.start_file.name if setup.start_file else setup.start,
            **{name: (held or "tune") if is_used else None for name, held, is_used in factors},
            "measure": recipe.observables,
            **asdict(recipe.schedule),
        },
        **setup.meters.by_card_section(recipe.observables),
    }
    if recipe.algorithm == "hmc":
        settings["hmc"] = asdict(recipe.hmc)
        settings["quarks"] = {"entries": list(map(asdict, recipe.quarks))}
        settings["evolve"] |= dict.fromkeys(recipe.tuned_smeared, "tune") | dict(
            recipe.held_smeared
        )
    return plain({f"{name}.{key}": it for name in settings for key, it in settings[name].items()})


def state_of(checkpoint: FieldFile) -> ChainState:
    return ChainState(**checkpoint.info.metadata["progress"])


def changed_settings(stored: Identity, wanted: Identity) -> str | None:
    """How one chain's identity differs from another's, in the keys that both have."""
    stored = {"action.formulas": [], "quarks.entries": []} | stored
    changed = [key for key in wanted if key in stored and stored[key] != wanted[key]]
    descriptions = [
        f"{key.removesuffix('.entries')} differ"
        if key in _TOO_LONG_TO_SHOW
        else f"{key} was {json.dumps(stored[key])} and is now {json.dumps(wanted[key])}"
        for key in changed
        if not (key in _TOO_LONG_TO_SHOW and "action.name" in changed)
    ]
    return "; ".join(descriptions) or None


def difference(checkpoint: FieldFile, wanted: Identity) -> str | None:
    """How a checkpoint's identity differs from the one that is wanted, if it does."""
    metadata = checkpoint.info.metadata
    # Release 0.2 has this key only in the description of the field's action.
    u_t = metadata["physics"].get("evolve.u_t")
    unit_u_t = u_t is not None and (u_t == 1 or metadata.get("action", {}).get("unit_u_t", False))
    return changed_settings({"action.unit_u_t": unit_u_t} | metadata["physics"], wanted)
