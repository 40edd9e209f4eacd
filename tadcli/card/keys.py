"""The keys of a card: their other spellings, and the lines they stand on."""

import re
from collections import Counter
from typing import Any

from tadcli.errors import InputError

Location = tuple[str | int, ...]

_OTHER_SPELLINGS = {
    "colors": "colours",
    "thermalize": "thermalise",
    "center": "centre",
    "one_loop": "oneloop",
    "two_loop": "twoloop",
    "gauge_fix": "gaugefix",
}
_HEADER = re.compile(r"\s*\[(\[?)\s*([A-Za-z_\"'][\w\-. \"']*)\]\]?\s*$")
# A key is tried only from its first character, or a long word would take quadratic time.
_KEY_OR_TABLE = re.compile(r"(?<![\w\-.\"'])([\w\-.\"']+)\s*=|\{")


def usual_key(key: str) -> str:
    key = key.strip(" \"'").lower().replace("-", "_")
    return _OTHER_SPELLINGS.get(key, key)


def dotted(name: str) -> tuple[str, ...]:
    return tuple(usual_key(part) for part in name.split("."))


def with_usual_keys(value: Any, source: str) -> Any:
    """Nested tables with every key in its usual spelling."""
    if isinstance(value, list):
        return [with_usual_keys(item, source) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, item in value.items():
        if usual_key(key) in table:
            first = next(other for other in value if usual_key(other) == usual_key(key))
            raise InputError(f"{source}: {first} and {key} are the same key. Give one of them.")
        table[usual_key(key)] = with_usual_keys(item, source)
    return table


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
