"""What is found in an input file, and how its numbers are read."""

import math
import re
from dataclasses import dataclass, field
from typing import Any, get_args

from tadcli import limits
from tadcli.errors import InputError
from tadcli.theory.codes import CodeName
from tadcli.theory.codes.model import CodedAction
from tadcli.theory.tadpole import Scheme


@dataclass
class FoundRun:
    """A run in its code's own terms, as `matching.CodedRun` has them."""

    code: CodeName
    action: CodedAction
    beta: float
    xi: float = 1.0
    c1: float | None = None
    #: The file's u0, or its u_s and u_t.
    factors: dict[str, float] = field(default_factory=dict)
    tadpole: Scheme | None = None
    #: The keys of a card's [[quarks]].
    quarks: list[dict[str, Any]] = field(default_factory=list)
    size: list[int] | None = None
    #: A sentence on each thing that the file does not settle, by its subject.
    assumed: dict[str, str] = field(default_factory=dict)


def number(name: str, text: str | None, low: float = -math.inf, high: float = math.inf) -> float:
    """The value of a key, which must lie strictly between the limits."""
    if text is None:
        raise InputError(f"has no {name}")
    try:
        value = float(text)
    except ValueError:
        raise InputError(f"has {name} {text.strip()[:40]!r}, which is not a number") from None
    if not low < value < high:
        raise InputError(f"has {name} {value:g}, which is outside {low:g} to {high:g}")
    return value


def whole_number(name: str, text: str | None, low: float = 0, high: float = 1e6) -> int:
    value = number(name, text, low, high)
    if value != int(value):
        raise InputError(f"has {name} {value:g}, which is not a whole number")
    return int(value)


def coupling(name: str, text: str | None) -> float:
    """A β or an anisotropy."""
    return number(name, text, *limits.SIMULATED_BETAS)


def factor(name: str, text: str | None) -> float:
    return number(name, text, limits.LOWEST_FACTOR, limits.HIGHEST_FACTOR)


def stated_scheme(text: str) -> Scheme | None:
    """The scheme in the comment that tadcli writes."""
    found = re.search(r"tadpole = (\w+)", text)
    return next((it for it in get_args(Scheme) if found and it == found[1]), None)
