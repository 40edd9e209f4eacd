"""The keys of a card: their other spellings, and the lines they stand on."""

import re
from collections import Counter
from typing import Any

from tadcli.errors import InputError

Location = tuple[str | int, ...]

#: The sections that are lists of tables, and are written [[name]].
TABLE_LISTS = ("quarks",)

_OTHER_SPELLINGS = {
    "colors": "colours",
    "thermalize": "thermalise",
    "center": "centre",
    "flavors": "flavours",
    "c_sw": "csw",
    "one_loop": "oneloop",
    "two_loop": "twoloop",
    "gauge_fix": "gaugefix",
}
# An entry of [action] loops. Whatever lies deeper is a fault, however it is spelt.
_DEEPEST_TABLE = 3
_HEADER = re.compile(r"\s*\[(\[?)\s*([A-Za-z_\"'][\w\-. \"']*)\]\]?\s*$")
# A key is tried only from its first character, or a long word would take quadratic time.
_KEY_OR_TABLE = re.compile(r"(?<![\w\-.\"'])([\w\-.\"']+)\s*=|\{")


def usual_key(key: str) -> str:
    key = key.strip(" \"'").lower().replace("-", "_")
    return _OTHER_SPELLINGS.get(key, key)


def dotted(name: str) -> tuple[str, ...]:
    return tuple(usual_key(part) for part in name.split("."))


def respelt(value: Any, repeats: list[tuple[Location, str]], location: Location = ()) -> Any:
    """Nested tables with every key in its usual spelling.

    The place and the message of a key that is spelt in two ways are added to `repeats`. Its first
    value is kept, and two tables are joined, so that their other faults can be found.
    """
    if len(location) > _DEEPEST_TABLE:
        return value
    if isinstance(value, list):
        return [respelt(item, repeats, (*location, index)) for index, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    table: dict[str, Any] = {}
    spellings: dict[str, str] = {}
    for spelling, item in value.items():
        key = usual_key(spelling)
        item = respelt(item, repeats, (*location, key))
        if key not in table:
            table[key], spellings[key] = item, spelling
            continue
        message = f"{spellings[key]} and {spelling} are the same key. Give one of them."
        repeats.append(((*location, key), message))
        if isinstance(item, dict) and isinstance(table[key], dict):
            table[key] = item | table[key]
    return table


def with_usual_keys(value: Any, source: str) -> Any:
    """As `respelt`, but keys that are spelt in two ways are raised as faults of `source`."""
    repeats: list[tuple[Location, str]] = []
    value = respelt(value, repeats)
    if repeats:
        raise InputError("\n".join(f"{source}: {message}" for _, message in repeats))
    return value


def key_lines(text: str) -> dict[Location, int]:
    """The line of each table and key, which the TOML parser does not report."""
    lines: dict[Location, int] = {}
    entries: Counter[Location] = Counter()

    def next_entry(array: Location, number: int) -> Location:
        index = entries[array]
        entries[array] += 1
        lines[*array, index] = number
        return (*array, index)

    table: Location = ()
    key: Location = ()
    entry: Location = ()
    for number, line in enumerate(text.split("\n"), start=1):
        line = line.partition("#")[0]
        if header := _HEADER.match(line):
            table = dotted(header[2])
            lines.setdefault(table, number)
            table = next_entry(table, number) if header[1] else table
            continue
        indent = len(line) - len(line.lstrip())
        for match in _KEY_OR_TABLE.finditer(line):
            if match[1] is None:
                entry = next_entry(key, number)
            elif match.start() > indent:
                lines.setdefault((*entry, *dotted(match[1])), number)
            else:
                key = (*table, *dotted(match[1]))
                lines.setdefault(key, number)
    return lines
