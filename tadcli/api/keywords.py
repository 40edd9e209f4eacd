"""From a function's keywords to a run card, checked as a card from a file would be."""

import difflib
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from tadcli.card import Card, read_card
from tadcli.errors import InputError

#: One number, or several for a row each.
Numbers: TypeAlias = float | Iterable[float] | None
#: A built-in action's name, or a list of loops: (path, coefficient) pairs, or dicts as in a card.
ActionLike: TypeAlias = str | Sequence[Any] | None
#: Values by "section.key", or by a section's name where that is a list of tables.
Settings: TypeAlias = dict[str, Any]

_OTHER_SPELLINGS = {"colors": "colours", "thermalize": "thermalise", "center": "centre"}


def is_list(value: Any) -> bool:
    is_scalar = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not is_scalar


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_toml(str(key))} = {_toml(it)}" for key, it in value.items() if it is not None)
        return f"{{{', '.join(pairs)}}}"
    if is_list(value):
        return f"[{', '.join(map(_toml, value))}]"
    if hasattr(value, "sdev"):
        value = value.mean
    elif hasattr(value, "item"):
        value = value.item()
    if isinstance(value, bool | int | float):
        return repr(value).lower()
    text = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
    return json.dumps(text, ensure_ascii=False)


def _keys_of(section: str) -> list[str]:
    return list(getattr(Card.model_fields[section].annotation, "model_fields", ()))


def _loop(loop: Any) -> Any:
    if is_list(loop) and len(loop) in (2, 3):
        return dict(zip(("path", "coefficient", "images"), loop, strict=False))
    return loop


def _unknown(keyword: str, sections: Sequence[str]) -> InputError:
    known = [key for section in sections for key in _keys_of(section)]
    close = difflib.get_close_matches(keyword, [*known, "out", "threads", "card", "quarks"], n=1)
    advice = f"Did you mean {close[0]}?" if close else f"Use {', '.join(dict.fromkeys(known))}."
    return InputError(f"{keyword} is not a keyword of tadcli.{sections[0]}. {advice}")


def settings_of(keywords: Mapping[str, Any], sections: Sequence[str]) -> Settings:
    """Each keyword is the key of that name in the first of the sections that has one."""
    settings: Settings = {}
    for typed, value in keywords.items():
        keyword = _OTHER_SPELLINGS.get(typed, typed)
        home = next((name for name in sections if keyword in _keys_of(name)), None)
        if value is None:
            continue
        if keyword == "action" and is_list(value):
            settings |= {"action.name": "custom", "action.loops": value}
        elif keyword == "action" and not isinstance(value, Mapping):
            settings["action.name"] = value
        elif home:
            settings[f"{home}.{keyword}"] = value
        elif keyword == "quarks":
            settings[keyword] = value if is_list(value) else [value]
        elif keyword in Card.model_fields and isinstance(value, Mapping):
            settings |= {f"{keyword}.{key}": it for key, it in value.items() if it is not None}
        else:
            raise _unknown(typed, sections)
    if is_list(settings.get("action.loops")):
        settings["action.loops"] = list(map(_loop, settings["action.loops"]))
    return {key: list(it) if is_list(it) else it for key, it in settings.items()}


def card_of(settings: Settings, path: str | os.PathLike[str] | None) -> Card:
    """The card in a file, if there is one, with the settings in place of its own."""
    if path is None and not settings.keys() & {"action.name", "action.from_file"}:
        raise InputError('There is no action. Give one, as in action="wilson", or a card.')
    overrides = [f"{key}={_toml(value)}" for key, value in settings.items()]
    try:
        return read_card(None if path is None else os.fspath(path), overrides)
    except InputError as fault:
        place = r"(?m)^(--set .*?|Command line): (?=\[)"
        raise InputError(re.sub(place, "", str(fault))) from None
