"""Faults between the keys of a section, found also when some of its keys are faulty.

pydantic runs a section's model validators only if every key is sound, and stops at the first that
fails. Here each runs alone, on a section that lacks the faulty keys. One that asks for such a key
cannot be judged yet, and is passed over. So a validator has the mode "after", holds one rule,
and does not count on another having passed.
"""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from tadcli.card.keys import TABLE_LISTS, Location
from tadcli.card.model import Card
from tadcli.card.values import Section


def _sound_part(model: type[Section], table: dict[str, Any], context: dict[str, Any]) -> Section:
    """A faulty key is left without even its default, which could make a conflict of its own."""
    section = model.model_construct()
    for key, field in model.model_fields.items():
        if key in table:
            adapter: TypeAdapter[Any] = TypeAdapter(field.rebuild_annotation())
            try:
                vars(section)[key] = adapter.validate_python(table[key], context=context)
                section.model_fields_set.add(key)
            except ValidationError:
                vars(section).pop(key, None)
    return section


def _tables(tables: dict[str, Any]) -> Iterator[tuple[Location, Any, Any]]:
    """The place, the model and the content of each section, and of each entry of a list of them."""
    for name, field in Card.model_fields.items():
        content = tables.get(name)
        if name not in TABLE_LISTS:
            yield (name,), field.annotation, content
        elif isinstance(content, list):
            model = get_args(field.annotation)[0]
            yield from (((name, index), model, entry) for index, entry in enumerate(content))


def conflicts(tables: dict[str, Any], context: dict[str, Any]) -> Iterator[ErrorDetails]:
    """Every conflict in a card's tables, as pydantic would report it."""
    for location, model, table in _tables(tables):
        if not isinstance(table, dict):
            continue
        section = _sound_part(model, table, context)
        for validator in model.__pydantic_decorators__.model_validators.values():
            try:
                validator.func(section)
            except AttributeError:
                continue
            except ValueError as error:
                yield ErrorDetails(
                    type="value_error",
                    loc=location,
                    msg=str(error),
                    input=table,
                    ctx={"error": error},
                )
