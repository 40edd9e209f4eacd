"""The result of a stage, as it is printed by --json and saved as <stage>.json."""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tadcli import __version__
from tadcli.errors import DamagedFileError, TadcliError
from tadcli.storage.atomic import write_text

FORMAT = 1

Row = dict[str, Any]


@dataclass
class Result:
    """Flat rows, in which the error of `x` is `x_err`, and `details` for whatever is not flat.

    `failures` name the parts of the job that failed while the rows were kept. `inputs` has a
    digest of each file that the result was worked out from; release 0.1 stored none.
    """

    stage: str
    rows: list[Row]
    card: dict[str, Any] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    version: str = __version__
    inputs: dict[str, str] | None = None

    def to_json(self) -> str:
        stored = {key: value for key, value in vars(self).items() if value is not None}
        return json.dumps(plain({"format": FORMAT, **stored}), indent=1, allow_nan=False)

    def save(self, folder: Path) -> None:
        write_text(folder / f"{self.stage}.json", self.to_json() + "\n")


def plain(value: Any) -> Any:
    """The value in strict JSON's types: no numpy, no paths, and null for what is not finite."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def require_format(path: Path, found: object, newest: int) -> None:
    """Refuse a stored file with no format version, or with one from a later release."""
    if not isinstance(found, int) or found < 1:
        raise DamagedFileError(f"{path} is damaged: it has no format version.")
    if found > newest:
        raise TadcliError(
            f"{path} has format {found}, and this release reads up to {newest}. Upgrade tadcli."
        )


def read_json(path: Path, newest_format: int) -> dict[str, Any]:
    """A stored JSON object whose format this release can read."""
    try:
        stored = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise DamagedFileError(f"{path} is damaged: {error}.") from error
    require_format(path, stored.get("format") if isinstance(stored, dict) else None, newest_format)
    return stored


def load_result(folder: Path, stage: str) -> Result | None:
    """What a stage saved in an output folder, or None if it has not run there."""
    path = Path(folder, f"{stage}.json")
    return read_result(path, stage) if path.exists() else None


def read_result(path: Path, stage: str | None = None) -> Result:
    """A result file under any name. By default its stage is the one that it states."""
    stored = read_json(path, FORMAT)
    stage = stage or str(stored.get("stage"))
    rows = stored.get("rows")
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise DamagedFileError(f"{path} is damaged: it has no rows.")
    known = {"card": dict, "details": dict, "failures": list, "version": str, "inputs": dict}
    for key, kind in known.items():
        if key in stored and not isinstance(stored[key], kind):
            raise DamagedFileError(f'{path} is damaged: its "{key}" is of the wrong type.')
    return Result(stage, rows, **{key: stored[key] for key in known if key in stored})
