"""Where the rounds of one coupling are kept: in the metadata of its checkpoint."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.results import require_format
from tadcli.theory.actions import Action
from tadcli.theory.coupling import Coupling
from tadcli.tuning.target import Round

FORMAT = 1


def run_name(action: Action, coupling: Coupling, seed: int) -> str:
    """A folder's name, which differs for any other action or seed, so that runs never mix."""
    described = {key: value for key, value in action.describe().items() if key != "chi"}
    digest = hashlib.sha256(json.dumps([described, seed], sort_keys=True).encode()).hexdigest()
    return f"{coupling.label}-{digest[:8]}"


def as_metadata(rounds: list[Round]) -> dict[str, Any]:
    return {"tuning_format": FORMAT, "rounds": list(map(asdict, rounds))}


def stored_rounds(folder: Path, warn: Callable[[str], None]) -> list[Round]:
    """Those of the newest whole checkpoint, or none."""
    checkpoint = Checkpoints(folder).recover(warn)
    if checkpoint is None:
        return []
    require_format(checkpoint.path, checkpoint.info.metadata.get("tuning_format"), FORMAT)
    return [Round(**each) for each in checkpoint.info.metadata["rounds"]]
