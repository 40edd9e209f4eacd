"""The files that a result was worked out from, and whether they have changed since."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from tadcli.card import Card
from tadcli.errors import DamagedFileError
from tadcli.storage.results import FORMAT, Result, load_result, read_json


def input_paths(stage: str, card: Card, out: Path) -> list[Path]:
    """The results and tables that a stage reads, if they are there."""
    if stage == "predict":
        if named := card.predict.fit:
            return [named / "fit.json" if named.is_dir() else named]
        return [out / "tune.json", out / "nspt.json", out / "fit.json"]
    if stage != "fit":
        return []
    if card.fit.kind == "anisotropy":
        return [out / "oneloop.json", out / "twoloop.json"]
    points = [card.fit.data] if card.fit.data else [out / "evolve.json", out / "gaugefix.json"]
    return [*points, out / "nspt.json"] if card.fit.use_nspt else points


def _digest(path: Path) -> str | None:
    """Of a result only the rows count, so that running its stage again changes nothing."""
    if not path.is_file():
        return None
    content = path.read_bytes()
    with suppress(DamagedFileError):
        content = json.dumps(read_json(path, FORMAT).get("rows")).encode()
    return hashlib.sha256(content).hexdigest()[:16]


def input_digests(stage: str, card: Card, out: Path) -> dict[str, str]:
    """By file name, for `Result.inputs`."""
    digests = {path.name: _digest(path) for path in input_paths(stage, card, out)}
    return {name: digest for name, digest in digests.items() if digest}


def _fit_has_other_points(fit: Result, out: Path) -> bool:
    """For a three-loop fit of release 0.1, which has no digests but holds its points."""
    evolved, fixed = (load_result(out, stage) for stage in ("evolve", "gaugefix"))
    rows = [*(evolved.rows if evolved else ()), *(fixed.details.get("means", ()) if fixed else ())]
    measured = {(row.get("chain"), row.get("u_s")) for row in rows}
    points = [point for point in fit.details.get("points", ()) if point.get("chain")]
    return any((point["chain"], point.get("u_s")) not in measured for point in points)


def changed_input(result: Result, card: Card, out: Path) -> str | None:
    """A clause that names a file which is new or changed. One that is gone is not held against it.

    `card` is the result's own.
    """
    if result.inputs is None:
        is_changed = result.stage == "fit" and _fit_has_other_points(result, out)
        return "the chains have changed since" if is_changed else None
    for name, digest in input_digests(result.stage, card, out).items():
        if digest != result.inputs.get(name):
            return f"{name} {'has changed' if name in result.inputs else 'was made'} since"
    return None
