"""Runge–Kutta steps of dU/dt = −m 𝒜[U S] U, for the force of any list of loops.

A scheme is in Williamson's low-storage form, which keeps its order on a Lie group
(arXiv:2007.04225). Stage i of a step h is

    Z ← A_i Z − h m 𝒜[U S],    U ← exp(B_i Z) U

All ranks must call.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.group import exp
from tadcli.lattice.lanes import LaneArray, Scalar, Vector, kernel, prefetch, traced
from tadcli.lattice.layout import HELD, Layout
from tadcli.lattice.programs.force import fastest_force, take_force
from tadcli.theory.actions import Loop


@dataclass(frozen=True)
class Scheme:
    """The coefficients A_i and B_i. A mode that decays at the rate λ needs λh < `stable_up_to`."""

    kept: tuple[float, ...]
    moved: tuple[float, ...]
    stable_up_to: float

    @cached_property
    def error_weights(self) -> tuple[float, ...]:
        """The mixture of the stages' forces that is (λh)⁴ for a free mode and has no lower order.

        That takes five stages. Other schemes have no estimate of their error, and get zeros.
        """
        stages = len(self.kept)
        if stages != 5:
            return (0.0,) * stages
        butcher, z = np.zeros((stages + 1, stages)), np.zeros(stages)
        for i, (kept, moved) in enumerate(zip(self.kept, self.moved, strict=True)):
            z = kept * z + np.eye(stages)[i]
            butcher[i + 1] = butcher[i] + moved * z
        a, c = butcher[:-1], butcher[:-1].sum(axis=1)
        return tuple(np.linalg.solve([c**0, c, c**2, a @ c, a @ a @ c], [0, 0, 0, 0, 1]).tolist())


#: One step of this is one step of stout smearing.
EULER = Scheme((0.0,), (1.0,), 2.0)
#: Carpenter and Kennedy's five stages (NASA TM-109112).
FOURTH_ORDER = Scheme(
    (
        0.0,
        -567301805773 / 1357537059087,
        -2404267990393 / 2016746695238,
        -3550918686646 / 2091501179385,
        -1275806237668 / 842570457699,
    ),
    (
        1432997174477 / 9575080441755,
        5161836677717 / 13612068292357,
        1720146321549 / 2090206949498,
        3134564353537 / 4481467310338,
        2277821191437 / 14882151754819,
    ),
    4.65,
)


class Descent:
    """The force of some loops, and the mobility m of the links along each axis."""

    def __init__(self, layout: Layout, loops: Sequence[Loop], mobility: Sequence[float]) -> None:
        self.force, self.mobility = fastest_force(layout, loops), np.array(mobility, float)


@traced
def _norm2(x: Vector) -> Scalar:
    return x.dot(x).total()


@kernel
def _move(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    links: LaneArray,
    sums: LaneArray,
    moved: LaneArray,
    z: LaneArray,
    error: LaneArray,
    rates: NDArray,
    stage: tuple[float, ...],
    squared_error: NDArray,
) -> None:
    """A stage takes its force from the `sums` of `links`, and writes to `moved`."""
    kept, advance, error_weight = stage
    for row in range(start, stop):
        total = 0.0
        for axis in range(4):
            link, own = 4 * sites[row, HELD] + axis, 4 * row + axis
            coming = 4 * sites[min(row + 1, stop - 1), HELD] + axis
            prefetch(links, coming)
            prefetch(moved, coming)
            x = rates[axis] * take_force(links, sums, link)
            if error_weight:
                estimate = error_weight * x
                if kept:
                    estimate = estimate + error[own]
                error[own] = estimate
                total += _norm2(estimate)
            if kept:
                x = x + kept * z[own]
            z[own] = x
            moved[link] = exp(advance * x) @ links[link]
        squared_error[row] = total


class Integrator:
    """Steps links without changing them. It owns the three fields that its results are in."""

    def __init__(self, layout: Layout) -> None:
        self._layout, count = layout, len(layout.sites)
        self._spare = [layout.matrices(4 * layout.held_count) for _ in range(3)]
        self._z, self._error = layout.algebra(4 * count), layout.algebra(4 * count)
        self._squared_error = np.zeros((1, count))

    def step(self, links: LaneArray, descent: Descent, size: float, scheme: Scheme) -> LaneArray:
        """The links one step later. They last until the next step that does not start from them."""
        layout = self._layout
        first, second = [spare for spare in self._spare if spare is not links][:2]
        for stage in zip(scheme.kept, scheme.moved, scheme.error_weights, strict=True):
            layout.pause()
            descent.force.accumulate(links)
            arrays = links, descent.force.sums, first, self._z, self._error
            rest = -size * descent.mobility, stage, self._squared_error[0]
            layout.team.share(_move, len(layout.sites), 20, layout.sites, *arrays, *rest)
            links, first, second = first, second, first
        return links

    def error(self) -> float:
        """The last step's estimate of its error: the root of the mean of Σ_μ x·x over the sites."""
        return math.sqrt(self._layout.means(self._squared_error)[0])
