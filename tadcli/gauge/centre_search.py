"""The centre sector in which a field's Landau functional is highest. All ranks must call.

Multiplying a slice of links by a centre element leaves the action as it is, but moves the mean link
by O(1/L²). The highest sector is the one that the vacuum is in, and that perturbation theory
describes. Near the crossover the Polyakov lines are too small to show it, so each is tried.
"""

from functools import cache
from itertools import product

from tadcli.gauge.landau import LandauGauge, best_of
from tadcli.theory.centre import ORDER_PARAMETERS
from tadcli.theory.paths import AXES
from tadcli.theory.twist import Twist

Centre = tuple[int, ...]

# With more sectors than this they are searched one axis at a time.
_MOST_TRIED_IN_FULL = 16


def best_centre(gauge: LandauGauge, twist: Twist, label: object = 0) -> Centre:
    """The argument of `gauge.fix` that gives the highest maximum. It costs a fixing per sector."""
    axes = [parameter.axis for parameter in ORDER_PARAMETERS[twist.directions]]

    @cache
    def height(centre: Centre) -> tuple[bool, float]:
        fixed = best_of(gauge.fix(centre, label))
        return fixed.converged, fixed.functional

    def best_along(free: list[int], start: Centre) -> Centre:
        choices = (range(twist.colours) if axis in free else [start[axis]] for axis in AXES)
        return max((start, *product(*choices)), key=height)

    best: Centre = (0, 0, 0, 0)
    if twist.colours ** len(axes) <= _MOST_TRIED_IN_FULL:
        return best_along(axes, best)
    while True:
        before = best
        for axis in axes:
            best = best_along([axis], best)
        if best == before:
            return best
