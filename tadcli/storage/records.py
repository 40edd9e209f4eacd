"""Finished pieces of a calculation, one small JSON file each, found by what they depend on."""

import hashlib
import json
from pathlib import Path
from typing import Any

from tadcli.errors import DamagedFileError
from tadcli.storage.atomic import write_text
from tadcli.storage.results import read_json

FORMAT = 1


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


class RecordStore:
    """`code` names the version of the code, so that a piece from another is never found."""

    def __init__(self, folder: Path, code: str) -> None:
        self.folder, self.code = folder, code

    def path(self, inputs: dict[str, Any]) -> Path:
        return self.folder / f"{_digest([self.code, inputs])}.json"

    def load(self, inputs: dict[str, Any]) -> dict[str, Any] | None:
        """The values stored for these inputs, or None if there are none."""
        path = self.path(inputs)
        if not path.exists():
            return None
        stored = read_json(path, FORMAT)
        if stored.get("checksum") != _digest([inputs, stored.get("values")]):
            raise DamagedFileError(f"{path} is damaged: it fails its checksum.")
        return stored["values"]

    def save(self, inputs: dict[str, Any], values: dict[str, Any]) -> None:
        stored = {"format": FORMAT, "code": self.code, "inputs": inputs, "values": values}
        checksum = _digest([inputs, values])
        write_text(self.path(inputs), json.dumps(stored | {"checksum": checksum}) + "\n")
