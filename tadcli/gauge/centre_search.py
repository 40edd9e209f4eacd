"""The centre sector in which a field's Landau functional is highest. All ranks must call.

Multiplying a slice of links by a centre element leaves the action as it is, but moves the mean link
by O(1/L²). The highest sector is the one that the vacuum is in, and that perturbation theory
describes. Near the crossover the Polyakov lines are too small to show it, so each is tried.
"""

import math
from itertools import product
from typing import Any

from tadcli.gauge.landau import FixedGauge, LandauGauge, best_of
from tadcli.lattice.layout import Layout
from tadcli.theory.centre import ORDER_PARAMETERS
from tadcli.theory.paths import AXES
from tadcli.theory.twist import Twist

#: The sector along each axis that is rotated away, as `LandauGauge.fix` takes it.
Centre = tuple[int, ...]

# With more sectors than this they are searched one axis at a time.
_MOST_TRIED_IN_FULL = 16


def ranked_sectors(
    gauge: LandauGauge, twist: Twist, label: object = 0
) -> list[tuple[Centre, FixedGauge]]:
    """The sectors that were tried, each with its maximum, from the highest down.

    A climb that did not converge might have ended above all the others, so its sector comes first
    and ends the search. Whoever fixes the field in that sector then meets the failure.
    """
    axes = [parameter.axis for parameter in ORDER_PARAMETERS[twist.directions]]
    tried: dict[Centre, FixedGauge] = {}

    def height(centre: Centre) -> tuple[bool, float]:
        if centre not in tried and all(fixed.converged for fixed in tried.values()):
            tried[centre] = best_of(gauge.fix(centre, label))
        fixed = tried.get(centre)
        return (not fixed.converged, fixed.functional) if fixed else (False, -math.inf)

    def best_along(free: list[int], start: Centre) -> Centre:
        choices = (range(twist.colours) if axis in free else [start[axis]] for axis in AXES)
        return max((start, *product(*choices)), key=height)

    is_small = twist.colours ** len(axes) <= _MOST_TRIED_IN_FULL
    best: Centre = (0, 0, 0, 0)
    before = None
    while best != before:
        before = best
        for free in [axes] if is_small else [[axis] for axis in axes]:
            best = best_along(free, best)
    return sorted(tried.items(), key=lambda item: height(item[0]), reverse=True)


def best_centre(gauge: LandauGauge, twist: Twist, label: object = 0) -> Centre:
    """The argument of `gauge.fix` that gives the highest maximum. It costs a fixing per sector."""
    return ranked_sectors(gauge, twist, label)[0][0]


def follow_best_sector(
    gauge: LandauGauge, layout: Layout, chi: float, memory: dict[str, Any]
) -> FixedGauge:
    """The highest maximum of a chain's current field. `memory` starts empty, and is kept as JSON.

    At weak coupling one sector stands far above the rest, and stays there. It alone is then fixed,
    for as long as its functional does not drop towards theirs.
    """
    # A smooth field loses this much of its functional to a phase 2π/N spread along one axis.
    classical_lead = (2 * math.pi / layout.size[0]) ** 2 / (layout.colours * chi)
    if memory and memory["lead"] > classical_lead / 2:
        fixed = best_of(gauge.fix(memory["centre"]))
        if fixed.converged and fixed.functional > memory["functional"] - memory["lead"] / 2:
            return fixed
    (centre, best), *others = ranked_sectors(gauge, layout.twist)
    if best.converged:
        lead = best.functional - others[0][1].functional
        memory.update(centre=list(centre), functional=best.functional, lead=lead)
    return best
