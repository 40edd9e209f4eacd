"""The kinds of value that a card holds, each lenient about spelling and strict about meaning."""

import os
import re
import unicodedata
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from tadcli import limits
from tadcli.storage.text import plain_typography


class Section(BaseModel):
    """A table of the card. The docstring under each key is its entry in the card reference."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


def folded(word: str) -> str:
    """A word in lower case, without accents, and with hyphens for spaces and underscores."""
    letters = unicodedata.normalize("NFKD", plain_typography(word).strip().casefold())
    return re.sub(r"[\s_-]+", "-", "".join(c for c in letters if not unicodedata.combining(c)))


def spelt(aliases: dict[str, str] | None = None) -> BeforeValidator:
    """Accept a choice in any letter case, and under its other names."""

    def usual_name(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        return (aliases or {}).get(folded(value), folded(value))

    return BeforeValidator(usual_name)


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("is not a number")
    if isinstance(value, str):
        return re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", plain_typography(value).strip())
    return value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    for index, value in enumerate(values):
        if value in values[:index]:
            raise ValueError(f"lists {value} twice")
    return values


def _beside_card(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("is not a file name")
    context = info.context or {}
    if path in context.get("typed", ()) and os.path.exists(path):  # noqa: PTH110
        return path
    try:
        return context.get("folder", Path()) / path.expanduser()
    except RuntimeError:
        raise ValueError("begins with ~, but names no known user's home folder") from None


def split_sides(value: Any) -> Any:
    """Read "8x8x8x16" as a list."""
    if isinstance(value, str):
        return re.split(r"\s*[xX×*,]\s*|\s+", plain_typography(value).strip())
    return value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_number)]
Integer = Annotated[int, BeforeValidator(_number)]
Count = Annotated[int, Field(ge=0, lt=2**31), BeforeValidator(_number)]
PositiveCount = Annotated[int, Field(ge=1, lt=2**31), BeforeValidator(_number)]
Seed = Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_number)]

#: Marks a tuple that may be written as a single value.
OneOrMore = BeforeValidator(_listed)
Positives = Annotated[
    tuple[Positive, ...],
    Field(min_length=1, max_length=limits.LIST_LENGTH),
    AfterValidator(_distinct),
    OneOrMore,
]

#: Relative to the card, unless it was typed on the command line and names a file from there.
CardPath = Annotated[Path, AfterValidator(_beside_card)]
