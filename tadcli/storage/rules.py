"""Feynman rules on disk, as JSON. docs/perturbation.md describes the format."""

import json
from pathlib import Path
from typing import Any

from tadcli import __version__
from tadcli.storage.atomic import write_text
from tadcli.storage.results import read_json

FORMAT = 1


def save_rules(path: Path, action: dict[str, Any], vertices: list[dict[str, Any]]) -> None:
    stored = {"format": FORMAT, "version": __version__, "action": action, "vertices": vertices}
    write_text(path, json.dumps(stored, separators=(",", ":")) + "\n")


def load_rules(path: Path) -> dict[str, Any]:
    return read_json(path, FORMAT)
