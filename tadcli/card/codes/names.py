"""Another code's name for an action, as our keys of [action]."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from pydantic import TypeAdapter, ValidationError

from tadcli.card.codes.from_file import fill_in, read_run
from tadcli.card.codes.understanding import Understanding
from tadcli.card.sections.action import ActionSection
from tadcli.card.sections.quarks import QuarkEntry
from tadcli.card.values import Section
from tadcli.errors import InputError
from tadcli.theory.actions import BUILT_IN, Orbit
from tadcli.theory.codes.catalogue import CODES
from tadcli.theory.codes.model import Code, CodedAction
from tadcli.theory.codes.reading.found import FoundRun
from tadcli.theory.presets import PRESETS

# A file's c1 is a built-in action's if it agrees to four digits. Grid's DBW2 stays apart.
_SAME_C1 = 1e-4


def _checked(model: type[Section], key: str, value: Any, context: dict[str, Any]) -> Any:
    """The key's value as the card will have it, or None if it is missing or faulty."""
    adapter: TypeAdapter[Any] = TypeAdapter(model.model_fields[key].rebuild_annotation())
    with suppress(ValidationError):
        return adapter.validate_python(value, context=context)
    return None


def custom_keys(orbits: Iterable[Orbit]) -> dict[str, Any]:
    return {"name": "custom", "loops": [orbit._asdict() for orbit in orbits]}


def _flavours(tables: dict[str, Any]) -> int:
    """Faulty entries count for one, as the card is refused for them later."""
    entries = tables.get("quarks")
    given = [it for it in entries if isinstance(it, dict)] if isinstance(entries, list) else []
    return sum(_checked(QuarkEntry, "flavours", it.get("flavours"), {}) or 1 for it in given)


def _built_in_with(c1: float) -> str | None:
    for name in ("wilson", "luscher-weisz", "iwasaki", "dbw2"):
        own = (1 - float(BUILT_IN[name][0].coefficient)) / 8
        if math.isclose(own, c1, rel_tol=_SAME_C1):
            return name
    return None


def _our_keys(coded: CodedAction, tables: dict[str, Any], found: FoundRun | None) -> dict[str, Any]:
    flavours, c1 = _flavours(tables), found.c1 if found else None
    if coded.one_loop and coded.one_loop.quarks and not (flavours or coded.ours):
        raise InputError(
            f"{coded.name} has terms for the sea quarks, but there are none. Add [[quarks]] to the "
            "card, or give the code's input file."
        )
    if c1 is not None and coded.c1 == "any" and (name := _built_in_with(c1)):
        return {"name": name}
    if orbits := coded.own_orbits(flavours, c1):
        return custom_keys(orbits)
    has_unit_u_t = found is not None and found.factors.get("u_t") == 1 != found.factors["u_s"]
    return {"name": coded.ours[-1 if has_unit_u_t else 0]}


def _unknown_name(code: Code, name: str) -> InputError:
    theirs = dict.fromkeys(it.name for it in code.actions if code.action_named(it.name))
    also = f", or one of {code.title}'s: {', '.join(theirs)}" if theirs else ""
    ours = ", ".join([*BUILT_IN, *PRESETS])
    return InputError(f"The action {name[:70]!r} is not known. Use {ours}{also}.")


def in_our_names(tables: dict[str, Any], context: dict[str, Any]) -> Understanding | None:
    """Rewrite a card's tables, unless its `code` or `from_file` is itself faulty."""
    action = tables["action"]
    key, path = (
        _checked(ActionSection, it, action.get(it), context) for it in ("code", "from_file")
    )
    if (key is None and "code" in action) or (path is None and "from_file" in action):
        return None
    found = read_run(path) if path else None
    if found and key not in (None, found.code):
        raise InputError(
            f"{path} is {CODES[found.code].title}'s input, but the code is {key}. For the lines of "
            "another code, give the action and its couplings without the file."
        )
    action["code"] = found.code if found else key
    understood = Understanding(code := CODES[action["code"]], path=path, found=found)
    name = action.get("name")
    coded = code.action_named(name) if isinstance(name, str) else None
    if found:
        fill_in(tables, found, understood)
        if name is None:
            coded = found.action
        else:
            understood.overruled.add("action")
    if coded:
        action |= _our_keys(coded, tables, found)
        understood.is_codes_name = True
    elif ours := _checked(ActionSection, "name", name, context):
        coded = found.action if found and ours in found.action.ours else code.action_for(ours)
    elif isinstance(name, str):
        raise _unknown_name(code, name)
    if found and coded and coded.beta != found.action.beta:
        raise InputError(f"{path} has {found.action.name}, whose beta is not that of {name}.")
    if coded and coded.tadpole:
        action.setdefault("tadpole", coded.tadpole)
    understood.action = coded
    return understood
