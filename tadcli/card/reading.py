"""From a file and --set overrides to a checked card."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

import tomli
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from tadcli import limits
from tadcli.card.conflicts import conflicts
from tadcli.card.keys import TABLE_LISTS, Location, dotted, key_lines, respelt, with_usual_keys
from tadcli.card.messages import explain
from tadcli.card.model import Card
from tadcli.card.presets import with_every_entry, with_preset
from tadcli.errors import InputError
from tadcli.storage.text import plain_typography, read_text

_FAULTS_SHOWN = 100


def _syntax_advice(line: str, cause: str) -> str:
    if "overwrite" in cause or "twice" in cause:
        return "Give each section and each key only once."
    if line.startswith(("```", "~~~")):
        return "It is Markdown's fence round a block of code: remove it."
    if "\\" in line:
        return "Put a path with backslashes in single quotes."
    return "Words need quotes, lists need brackets, and decimals need a point."


def _parse(text: str, path: Path) -> dict[str, Any]:
    # Without a last line end, a fault on the last line would be reported with no line.
    text += "\n"
    try:
        try:
            return tomli.loads(text)
        except tomli.TOMLDecodeError:
            # Only now, so that a curly quote inside a valid string is left alone.
            return tomli.loads(plain_typography(text))
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        if not found:
            raise InputError(f"{path}: this is not valid TOML: {error}.") from None
        line = text.split("\n")[int(found[2]) - 1].strip()[:80]
        raise InputError(
            f"{path}, line {found[2]}: `{line}` is not valid TOML ({found[1].lower()}). "
            + _syntax_advice(line, found[1])
        ) from None


def _override(setting: str) -> tuple[tuple[str, ...], Any]:
    """The place and value of `section.key=VALUE`, where VALUE is TOML or a bare word."""
    name, equals, text = setting.partition("=")
    place = dotted(name)
    is_entry = len(place) == 3 and re.fullmatch(r"[0-9]{1,6}", place[1])
    in_list = place[0] in TABLE_LISTS and (len(place) == 1 or is_entry)
    if not equals or not (len(place) == 2 or in_list):
        raise InputError(f"--set {setting}: write it as section.key=VALUE, as in action.chi=2.")
    try:
        value = tomli.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        value = text.strip()
        if value.startswith("[") and value.endswith("]") and "{" not in value:
            # A shell has taken the quotes off a list of words.
            value = [word.strip() for word in value[1:-1].split(",")]
    return place, with_usual_keys(value, f"--set {setting}")


def _section(tables: dict[str, Any], name: str) -> dict[str, Any]:
    """A table to write to. If the card has a plain value there, validation reports that."""
    table = tables.setdefault(name, {})
    return table if isinstance(table, dict) else {}


def _set_in_list(
    tables: dict[str, Any], place: tuple[str, ...], value: Any, setting: str
) -> list[Location]:
    """Set `quarks`, `quarks.key` of every entry or `quarks.2.key` of one. Gives the places set."""
    name, *keys = place
    if not keys:
        tables[name] = [value] if isinstance(value, dict) else value
        return [(name,)]
    entries = tables.setdefault(name, [])
    if not isinstance(entries, list):
        return []
    chosen = [int(keys[0]) - 1] if keys[1:] else list(range(len(entries) or 1))
    if not 0 <= chosen[0] <= len(entries):
        raise InputError(
            f"--set {setting}: [[{name}]] has no entry {keys[0]}. They are counted from 1, and "
            f"{len(entries) + 1} adds one."
        )
    if chosen == [len(entries)]:
        entries.append({})
    for index in chosen:
        if isinstance(entries[index], dict):
            entries[index][keys[-1]] = value
    return [(name, index, keys[-1]) for index in chosen]


def _is_about_one_key(error: ErrorDetails) -> bool:
    if error["type"] == "too_short":
        # pydantic also calls a list too short when it has thrown the faulty entries out.
        return error["input"] == []
    depth_of_tables = 2 if error["loc"][:1] and error["loc"][0] in TABLE_LISTS else 1
    return error["type"] != "value_error" or len(error["loc"]) > depth_of_tables


def _validated(
    tables: dict[str, Any], context: dict[str, Any]
) -> tuple[Card | None, list[ErrorDetails]]:
    """The card, or else all that is wrong with its values."""
    try:
        return Card.model_validate(tables, context=context), []
    except ValidationError as invalid:
        errors = invalid.errors(include_url=False)
        return None, [*filter(_is_about_one_key, errors), *conflicts(with_preset(tables), context)]


def read_card(
    path: Path | str | None,
    overrides: Sequence[str] = (),
    defaults: Mapping[str, Any] | None = None,
    without: Collection[str] = (),
) -> Card:
    """Read a card, or build one from `overrides` alone. All its faults are raised at once.

    `defaults` maps "section.key" to a value for keys that neither of them gives. The file's
    own values for the keys in `without` are dropped.
    """
    path = None if path is None else Path(path)
    text = read_text(path, limits.CARD_BYTES) if path else ""
    repeats: list[tuple[Location, str]] = []
    tables = respelt(_parse(text, path), repeats) if path else {}
    for name in TABLE_LISTS:
        if isinstance(tables.get(name), dict):
            tables[name] = [tables[name]]
    for section, key in map(dotted, without):
        if isinstance(tables.get(section), dict):
            tables[section].pop(key, None)
    for name, value in (defaults or {}).items():
        section, key = dotted(name)
        _section(tables, section).setdefault(key, value)
    overridden: dict[Location, str] = {}
    typed = []
    parsed = [(setting, *_override(setting)) for setting in overrides]
    # The lists come last, as the action's name may give them their entries.
    for setting, target, value in sorted(parsed, key=lambda each: each[1][0] in TABLE_LISTS):
        if target[0] in TABLE_LISTS:
            tables = with_every_entry(tables)
            overridden |= dict.fromkeys(_set_in_list(tables, target, value, setting), setting)
            continue
        section, key = target
        if section not in tables and section not in Card.model_fields:
            overridden[section,] = setting
        _section(tables, section)[key] = value
        overridden[section, key] = setting
        if isinstance(value, str):
            typed.append(Path(value))

    context = {"folder": path.parent if path else Path(), "typed": typed}
    understood = None
    if isinstance(action := tables.get("action"), dict) and action.keys() & {"code", "from_file"}:
        from tadcli.card.codes import couplings, names

        is_named = ("action", "name") in overridden or "action.name" not in (defaults or {})
        if "from_file" in action and not (path or is_named):
            del action["name"]
        understood = names.in_our_names(tables, context)
    card, errors = _validated(tables, context)
    if card and not repeats:
        return couplings.in_our_couplings(card, understood, overridden) if understood else card
    lines, other = key_lines(plain_typography(text)), understood and understood.path

    def in_file(location: Location) -> str:
        if location[1:2] == (0,) and location[:2] not in lines:
            # A list of one table, written with single brackets.
            location = location[:1] + location[2:]
        while location and location not in lines:
            location = location[:-1]
        return (
            f"{path}, line {lines[location]}" if location else str(path or other or "Command line")
        )

    def place(location: Location) -> str:
        depths = (3, 1) if location and location[0] in TABLE_LISTS else (2,)
        setting = next(filter(None, (overridden.get(location[:depth]) for depth in depths)), None)
        return f"--set {setting[:80]}" if setting else in_file(location)

    faults = chain(
        (f"{in_file(location)}: {message}" for location, message in repeats),
        (f"{place(error['loc'])}: {explain(error)}" for error in errors),
    )
    shown = list(dict.fromkeys(islice(faults, _FAULTS_SHOWN)))
    if (more := len(repeats) + len(errors) - _FAULTS_SHOWN) > 0:
        shown.append(f"There are {more:,} more faults.")
    raise InputError("\n".join(shown))
