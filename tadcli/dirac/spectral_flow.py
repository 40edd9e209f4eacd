"""Whether Wilson-type quarks can be simulated on a field, from the flow of Q's spectrum with mass.

On the physical side of the critical mass, the gap of Q widens as the mass rises. And det M is
positive at a large mass, so its sign is that of (−1) to the number of eigenvalues of Q that cross
zero on the way there. All ranks must call.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from tadcli.dirac.fields import noise, norm2, real_product
from tadcli.dirac.solver import Solver
from tadcli.dirac.wilson import Wilson
from tadcli.errors import TadcliError
from tadcli.lattice.lanes import LaneArray

# With the odd sites eliminated, a low eigenvalue moves about twice as fast as the mass, or less.
# The margin makes sure that the walk stops on both sides of a crossing.
_FASTEST = 3.0
# In a_s m. The longest is also how far one field's critical mass may lie above the ensemble's.
_SHORTEST_STEP, _LONGEST_STEP = 0.005, 0.1
_RESIDUAL = 1e-5
_INVERSE_ITERATIONS = 3


class _Point(NamedTuple):
    """The operator at a mass that is higher by `rise`. Near a crossing it has its lowest mode."""

    rise: float
    gap: float
    mode: LaneArray | None
    is_positive: bool


def _point(operator: Wilson, rise: float, near: float) -> _Point:
    heavier, sites = operator.heavier(rise), operator.sites
    mode = noise(sites, operator.kind(), 0, 0)
    # The shift keeps single precision safe at a crossing.
    rough = Solver(heavier, single=True).solve(mode, [(near / 4) ** 2], _RESIDUAL, fields=False)
    gap = math.sqrt(max(rough.spectrum().low, 0))
    if gap > near:
        return _Point(rise, gap, None, True)
    solver = Solver(heavier, single=False)
    for _ in range(_INVERSE_ITERATIONS):
        (field,) = solver.solve(mode, [0.0], _RESIDUAL).fields
        mode.data[:] = field.data / math.sqrt(norm2(sites, field))
    heavier.apply(mode, image := operator.field())
    return _Point(rise, gap, mode, real_product(sites, mode, image) > 0)


def _flow(operator: Wilson) -> Iterator[_Point]:
    """Steps too short for an eigenvalue to cross unseen, up to a positive mass and slope."""
    shortest, longest = (step * operator.spatial_weight for step in (_SHORTEST_STEP, _LONGEST_STEP))
    near = 2 * _FASTEST * shortest
    yield (point := _point(operator, 0.0, near))
    while True:
        # Rounded, so that ranks and machines take the same steps.
        step = shortest * max(math.floor(min(point.gap / _FASTEST, longest) / shortest + 1e-6), 1)
        earlier, point = point, _point(operator, point.rise + step, near)
        yield point
        if operator.mass + point.rise >= 0 and point.gap > max(earlier.gap, near):
            return


def _has_crossed(operator: Wilson, before: _Point, after: _Point) -> bool:
    """Whether one and the same mode has changed its sign."""
    if before.mode is None or after.mode is None or before.is_positive == after.is_positive:
        return False
    # Both come from the same noise, so they have the same phase.
    return real_product(operator.sites, before.mode, after.mode) ** 2 > 0.5


def require_simulable(operator: Wilson, flavours: int) -> None:
    crossings, narrows_to = 0, 0.0
    allowance = 0.999 * _LONGEST_STEP * operator.spatial_weight
    for before, after in pairwise(_flow(operator)):
        crossings += _has_crossed(operator, before, after)
        if before.rise >= allowance and after.gap < before.gap:
            narrows_to = after.rise
        if narrows_to and crossings > 1:
            break
    # A lone crossing is a real eigenvalue of one field, and says nothing of the critical mass.
    if narrows_to and crossings != 1:
        raise TadcliError(
            f"The gap of the Dirac operator of {operator} narrows as the bare mass rises to "
            f"{operator.mass + narrows_to:.3g}, so their mass is beyond the critical one. Raise "
            "bare_mass, or lower kappa."
        )
    if crossings % 2 and flavours % 2:
        raise TadcliError(
            f"The determinant of {operator} is negative on this field, and an odd number of "
            "flavours needs a positive one. Raise bare_mass, lower kappa or smear the links."
        )
