"""The reflections and rotations that weighted loops really have."""

import math
from collections.abc import Sequence
from itertools import permutations

from tadcli.theory import paths
from tadcli.theory.actions import Action, Loop
from tadcli.theory.paths import AXES, Path


def is_invariant(loops: Sequence[Loop], element: Path) -> bool:
    """Whether an element of `paths.point_group` maps each loop to one of the same weight."""
    weights = {paths.canonical(path): weight for path, weight in loops}
    return all(
        math.isclose(
            weights.get(paths.canonical(paths.transformed(path, element)), 0), weight, rel_tol=1e-14
        )
        for path, weight in weights.items()
    )


def mirror_axes(loops: Sequence[Loop]) -> tuple[bool, ...]:
    """For each axis, whether reflecting it alone is a symmetry."""
    return tuple(
        is_invariant(loops, tuple(-(axis + 1) if axis == mirror else axis + 1 for axis in AXES))
        for mirror in AXES
    )


def axis_permutations(loops: Sequence[Loop]) -> list[tuple[int, ...]]:
    """The permutations of the spatial axes that are symmetries, each as the images of 0..3."""
    orders = [(*order, paths.TIME) for order in permutations(range(3))]
    return [order for order in orders if is_invariant(loops, tuple(axis + 1 for axis in order))]


def is_isotropic(action: Action) -> bool:
    """Whether time is like any other direction, so that the action has one factor u0."""
    if action.chi != 1 or action.unit_u_t:
        return False
    # Any factor but 1 shows the formulas too.
    loops = action.weighted(0.9, 0.9)
    return all(is_invariant(loops, swap) for swap in ((4, 2, 3, 1), (1, 4, 3, 2), (1, 2, 4, 3)))
