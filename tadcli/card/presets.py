"""What the name of a preset adds to a card's tables, before they are checked."""

from dataclasses import asdict
from typing import Any

from tadcli.card.values import folded
from tadcli.theory.presets import PRESETS, Preset
from tadcli.theory.quarks import Quark

# An entry that gives a key on the left takes none of those on the right from the preset.
_RIVALS = {"csw": ("nu", "c_s", "c_t"), "nu": ("csw",), "c_s": ("csw",), "c_t": ("csw",)}


def _completed(entry: Any, model: Quark, keeps_flavours: bool) -> Any:
    if (
        not isinstance(entry, dict)
        or folded(str(entry.get("action", model.action))) != model.action
    ):
        return entry
    plain = asdict(Quark(model.action))
    usual = {key: value for key, value in asdict(model).items() if value != plain[key]}
    dropped = {rival for key, rivals in _RIVALS.items() if entry.get(key) for rival in rivals}
    dropped |= set() if keeps_flavours else {"flavours", "epsilon"}
    kept = {key: value for key, value in usual.items() if key not in dropped}
    return {"action": model.action} | kept | entry


def _preset(tables: Any) -> Preset | None:
    action = tables.get("action") if isinstance(tables, dict) else None
    return PRESETS.get(folded(str(action.get("name")))) if isinstance(action, dict) else None


def with_every_entry(tables: Any) -> Any:
    """Entries of [[quarks]] that name no action amend the preset's, and the rest of those stay."""
    preset = _preset(tables)
    if not preset or not isinstance(entries := tables.get("quarks", [{}]), list | tuple):
        return tables
    if entries and all(isinstance(entry, dict) and "action" not in entry for entry in entries):
        entries = [*entries, *({} for _ in preset.quarks[len(entries) :])]
    return {**tables, "quarks": entries}


def with_preset(tables: Any) -> Any:
    """Entries of [[quarks]] take the keys that they lack from the preset's."""
    preset, tables = _preset(tables), with_every_entry(tables)
    if not preset or not isinstance(entries := tables["quarks"], list | tuple):
        return tables
    is_alike = len(entries) == len(preset.quarks)
    models = preset.quarks if is_alike else preset.quarks[:1] * len(entries)
    quarks = [_completed(*each, is_alike) for each in zip(entries, models, strict=True)]
    return {**tables, "quarks": quarks}
