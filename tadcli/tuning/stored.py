"""Where the rounds of one coupling are kept: in the metadata of its checkpoint."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tadcli.simulation.hmc.settings import HmcSettings
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.results import require_format
from tadcli.theory.actions import Action
from tadcli.theory.coupling import Coupling
from tadcli.tuning.target import Round, Target

#: Format 1 lacks the last fields of a `Round`, whose defaults are what it used.
FORMAT = 2


def run_name(action: Action, coupling: Coupling, seed: int, *more: object) -> str:
    """A folder's name, which differs for another action, seed or `more`, so runs never mix."""
    described = {key: value for key, value in action.describe().items() if key != "chi"}
    digest = hashlib.sha256(
        json.dumps([described, seed, *more], sort_keys=True).encode()
    ).hexdigest()
    return f"{coupling.label}-{digest[:8]}"


def folder_name(target: Target, seed: int) -> str:
    more: list[object] = [asdict(quark) for quark in target.theory.sea]
    more += [asdict(target.hmc)] * (target.hmc != HmcSettings())
    more += [target.theory.held] * any(target.theory.held)
    more += ["link"] * (target.companion == "landau")
    return run_name(target.action, target.coupling, seed, *more)


def as_metadata(rounds: list[Round]) -> dict[str, Any]:
    return {"tuning_format": FORMAT, "rounds": list(map(asdict, rounds))}


def stored_rounds(folder: Path, warn: Callable[[str], None]) -> list[Round]:
    """Those of the newest whole checkpoint, or none."""
    checkpoint = Checkpoints(folder).recover(warn)
    if checkpoint is None:
        return []
    require_format(checkpoint.path, checkpoint.info.metadata.get("tuning_format"), FORMAT)
    return [Round(**each) for each in checkpoint.info.metadata["rounds"]]
