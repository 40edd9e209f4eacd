"""pydantic's findings, as messages that name the place, the cause and the way out."""

import difflib
import json
import re
from collections.abc import Iterable
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from tadcli.card.keys import TABLE_LISTS, Location
from tadcli.card.model import Card

_CAUSES = {
    "greater_than": "must be greater than {gt:g}",
    "greater_than_equal": "must be at least {ge}",
    "less_than": "must be less than {lt}",
    "less_than_equal": "must be at most {le}",
    "finite_number": "is not a finite number",
    "float_parsing": "is not a number",
    "float_type": "is not a number",
    "int_parsing": "is not a whole number",
    "int_type": "is not a whole number",
    "int_from_float": "is not a whole number",
    "bool_parsing": "is not true or false",
    "bool_type": "is not true or false",
    "path_type": "is not a file name",
    "tuple_type": "is not a list",
    "model_type": "is not a table of keys",
    "too_long": "has {actual_length} entries, and the limit is {max_length}",
    "too_short": "is empty",
    "value_error": "{error}",
}


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _keys_at(location: Location) -> list[str]:
    """The keys of the table at a location, or none if it is not a table."""
    model: type[BaseModel] | None = Card
    for part in location:
        if model and isinstance(part, str):
            field = model.model_fields.get(part)
            model = _model_in(field.annotation) if field else None
    return list(model.model_fields) if model else []


def _nearest(word: object, choices: Iterable[str]) -> str:
    close = difflib.get_close_matches(str(word), list(choices), n=1)
    return f" Did you mean {close[0]}?" if close else ""


def heading(section: str | int) -> str:
    """A section's name as a card has it."""
    return f"[[{section}]]" if section in TABLE_LISTS else f"[{section}]"


def _name(location: Location) -> str:
    section, *keys = location
    words = [f"entry {key + 1}" if isinstance(key, int) else key for key in keys]
    return " ".join([heading(section), *words])


def _shown(value: Any) -> str:
    try:
        text = json.dumps(value, default=str, ensure_ascii=False)
    except ValueError:
        # Python will not print a whole number of thousands of digits.
        return "..."
    return text if len(text) <= 70 else text[:67] + "..."


def _unknown(location: Location) -> str:
    *table, key = location
    keys = _keys_at(tuple(table))
    homes = [heading(section) for section in Card.model_fields if key in _keys_at((section,))]
    if homes:
        advice = f" It belongs in {' or '.join(homes)}."
    else:
        advice = _nearest(key, keys) or f" Use {', '.join(keys)}."
    if table:
        return f"{_name(location)} is an unknown key.{advice}"
    return f"{key} is an unknown section.{advice}"


def explain(error: ErrorDetails) -> str:
    """One fault of a card, without its place in the file."""
    location, kind, value = error["loc"], error["type"], error["input"]
    if kind == "extra_forbidden":
        return _unknown(location)
    if kind == "missing":
        return f"{_name(location if len(location) > 1 else (*location, 'name'))} is missing."
    # The value is shown, so its position in a plain list would add nothing.
    while len(location) > 1 and not _keys_at(location[:-1]):
        location = location[:-1]
    context = error.get("ctx", {})
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        cause = f"is not one of {', '.join(choices)}.{_nearest(value, choices)}"
    elif kind in _CAUSES:
        cause = _CAUSES[kind].format(**context).rstrip(".") + "."
    else:
        cause = f"is wrong: {error['msg']}."
    if not location:
        return cause
    shown = "" if isinstance(value, dict) else f" = {_shown(value)}"
    return f"{_name(location)}{shown} {cause}"
