from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from tadcli import limits
from tadcli.card.values import Integer, Section, folded, split_sides
from tadcli.theory.twist import TWISTS


def _extents(size: tuple[int, ...]) -> tuple[int, ...]:
    if len(size) != 4:
        raise ValueError("needs four extents, with time last")
    if any(extent % 2 or not 4 <= extent <= limits.EXTENT for extent in size):
        raise ValueError(f"is not a lattice. Use even extents from 4 to {limits.EXTENT}")
    return size


def _periodic_is_zero(value: Any) -> Any:
    return 0 if isinstance(value, str) and folded(value) in ("periodic", "none") else value


def _boundary(twist: int) -> int:
    if twist not in TWISTS:
        raise ValueError("is not a boundary condition. Use 0, 2, 3 or 4")
    return twist


Size = Annotated[tuple[Integer, ...], AfterValidator(_extents), BeforeValidator(split_sides)]
Twists = Annotated[Integer, AfterValidator(_boundary), BeforeValidator(_periodic_is_zero)]


class LatticeSection(Section):
    """The finite lattice of a simulation, or of a loop calculation with volume = "lattice"."""

    size: Size = (8, 8, 8, 8)
    """Four even extents with time last, as a list or as "8x8x8x16"."""
    twist: Twists = 4
    """The number of twisted directions: 0 (periodic), 2, 3 or 4. With [[quarks]] it is 0."""
