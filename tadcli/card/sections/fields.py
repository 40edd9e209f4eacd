import re
from typing import Annotated, Any

from pydantic import BeforeValidator

from tadcli.card.values import Section

_AXIS = re.compile(r"mu|μ|row|col(?:umn)?|[txyzm]")
_NAMES = {"μ": "mu", "m": "mu", "col": "column"}


def _letters(value: Any) -> str:
    text = "".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return re.sub(r"[\s,\[\]()]", "", text.lower())


def _axes(value: Any) -> tuple[str, ...]:
    axes = [_NAMES.get(name, name) for name in _AXIS.findall(_letters(value))]
    axes += ["row", "column"] * (len(axes) == 5)
    if _AXIS.sub("", _letters(value)) or sorted(axes) != ["column", "mu", "row", *"txyz"]:
        raise ValueError('is not an order of axes. Name t, x, y, z and mu once, as in "mu,t,z,y,x"')
    return tuple(axes)


def _directions(value: Any) -> str:
    if sorted(_letters(value)) != list("txyz"):
        raise ValueError('is not an order of directions. Name t, x, y and z once, as in "txyz"')
    return _letters(value)


class FieldsSection(Section):
    """How a numpy array, or a .npy file, holds a gauge field."""

    axes: Annotated[tuple[str, ...], BeforeValidator(_axes)] | None = None
    """The array's axes, such as "mu,t,z,y,x". The matrix comes last, unless `row` and `column` are
    named too. By default "t,z,y,x,mu", or whichever order the plaquettes clearly show."""
    directions: Annotated[str, BeforeValidator(_directions)] | None = None
    """The directions along the axis mu, such as "txyz". By default "xyzt"."""
