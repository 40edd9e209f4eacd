"""What is measured, as weighted paths: O = Σ c Re Tr W/N.

Each observable is averaged over the spatial directions, so it has every symmetry that an action
can have on an anisotropic lattice.
"""

from collections.abc import Iterable
from itertools import permutations
from typing import Any

from tadcli.errors import InputError
from tadcli.limits import LOOP_SIDE
from tadcli.theory.actions import Loop
from tadcli.theory.paths import rectangle

#: The sides of a planar Wilson loop, or None for the link.
Sides = tuple[int, int] | None
Observables = dict[str, tuple[Loop, ...]]

PLAQUETTE = (1, 1)

_SPACE = (1, 2, 3)


def checked_sides(sides: Any) -> Sides:
    """Any two whole numbers that can be a loop's sides, as a tuple."""
    if sides is None:
        return None
    pair = tuple(sides) if isinstance(sides, Iterable) else ()
    if len(pair) != 2 or not all(side in range(1, LOOP_SIDE + 1) for side in pair):
        raise InputError(f"{sides!r} is not a loop. Give two whole sides from 1 to {LOOP_SIDE}.")
    return int(pair[0]), int(pair[1])


def observables(sides: Sides) -> Observables:
    """The links `s` and `t`, or the loops `ss` and `st`, of which the first side is spatial."""
    if (sides := checked_sides(sides)) is None:
        return {"s": tuple(Loop((i,), 1 / 3) for i in _SPACE), "t": (Loop((4,), 1.0),)}
    return {
        "ss": tuple(Loop(rectangle(i, j, *sides), 1 / 6) for i, j in permutations(_SPACE, 2)),
        "st": tuple(Loop(rectangle(i, 4, *sides), 1 / 3) for i in _SPACE),
    }
