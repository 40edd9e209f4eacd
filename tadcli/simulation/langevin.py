"""The second-order Runge–Kutta Langevin update of hep-lat/0402033, section III A.

U′ = exp(dτ v(U)/2 + √dτ η1) U
U″ = exp(dτ C₊ v(U′) + √(dτ C₋) (η1 + η2)) U,    C± = 1 ± N dτ/12
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.lattice.arguments import (
    require_integer,
    require_positive,
)
from tadcli.lattice.field import GaugeField
from tadcli.lattice.group import exp
from tadcli.lattice.lanes import (
    LaneArray,
    Matrix,
    Memory,
    Scalar,
    Vector,
    bundled,
    kernel,
    prefetch,
    traced,
)
from tadcli.lattice.layout import HELD, LABEL, require_loops
from tadcli.lattice.programs.force import fastest_force, take_force
from tadcli.lattice.random import gaussians
from tadcli.simulation.updates import Algorithm, Update, UpdateState, Weight
from tadcli.theory.actions import Loop
from tadcli.theory.quadratic import largest_eigenvalue

# A free mode that relaxes at the rate λ has its variance biased by about (λ dτ)³/8, and grows
# without bound from λ dτ = 2. Interacting fields fall out of order sooner.
_DEFAULT_RATE_TIMES_STEP = 0.1
_STABLE_RATE_TIMES_STEP = 1.25
# The relative bias of 1 − P over (λ dτ)³, as measured for the Wilson action at β = 9.
_PLAQUETTE_BIAS = 0.3


def fastest_rate(
    loops: Sequence[Loop], beta: float, colours: int, scales: Sequence[float] = (1, 1, 1, 1)
) -> float:
    """λ of the stiffest free mode. At strong coupling the group's curvature, N, takes over."""
    return max(beta / (2 * colours) * largest_eigenvalue(loops, scales) / 2, colours)


def default_step(loops: Sequence[Loop], beta: float, colours: int) -> float:
    """A step that biases 1 − P by about 3 parts in 10⁴, to two digits."""
    return float(f"{_DEFAULT_RATE_TIMES_STEP / fastest_rate(loops, beta, colours):.2g}")


def relative_bias(step: float, loops: Sequence[Loop], beta: float, colours: int) -> float:
    """A rough size of the step's bias on a plaquette or link, as a share of its distance from 1."""
    return _PLAQUETTE_BIAS * (step * fastest_rate(loops, beta, colours)) ** 3


def require_stable(step: float, loops: Sequence[Loop], beta: float, colours: int) -> None:
    limit = _STABLE_RATE_TIMES_STEP / fastest_rate(loops, beta, colours)
    if step >= limit:
        raise InputError(
            f"The Langevin step {step:g} is unstable at beta = {beta:g}, where the limit is "
            f"{limit:.3g}. Leave the step out, for {default_step(loops, beta, colours):g}."
        )


class _Fields(NamedTuple):
    """A stage takes its force from the `sums` of `pushed`, and moves `links` to `moved`."""

    sites: NDArray
    links: LaneArray
    pushed: LaneArray
    sums: LaneArray
    moved: LaneArray


@traced
def _noise(like: Matrix, key: Scalar, sweep: Scalar, link: Scalar) -> Vector:
    return Vector(gaussians(key, sweep, link, like.size**2 - 1))


@traced
def _prefetch_for_force(links: Memory, sums: Memory, link: Scalar) -> None:
    """The link, if `take_force` has still to multiply by it."""
    if sums.kind == links.kind:
        prefetch(links, link)


@kernel
def _move(
    worker: int,
    start: int,
    stop: int,
    fields: _Fields,
    sizes: tuple[float, float],
    stream: tuple[int, int, int],
) -> None:
    """moved = exp(drift 𝒜[U S](pushed) + spread Σ η) links. Drawing η1 again beats storing it."""
    sites, links, pushed, sums, moved = fields
    (drift, spread), (key, first_sweep, noises) = sizes, stream
    for row in range(start, stop):
        for axis in range(4):
            link, label = 4 * sites[row, HELD] + axis, 4 * sites[row, LABEL] + axis
            coming = 4 * sites[min(row + 1, stop - 1), HELD] + axis
            prefetch(links, coming)
            prefetch(sums, coming)
            if noises == 1:
                prefetch(moved, coming)
            else:
                _prefetch_for_force(pushed, sums, coming)
            x = drift * take_force(pushed, sums, link)
            for sweep in range(first_sweep, first_sweep + noises):
                x = x + spread * _noise(links[link], key, sweep, label)
            moved[link] = exp(x) @ links[link]


class Langevin(Update):
    """One update is one step dτ. All ranks must call."""

    def __init__(
        self, field: GaugeField, loops: Sequence[Loop], beta: float, step: float, key: int
    ) -> None:
        require_loops(loops)
        require_positive("beta", beta)
        require_positive("step", step)
        require_integer("key", key, 0)
        layout = field.layout
        require_stable(step, loops, beta, layout.colours)
        self._field, self._step, self._key = field, step, key
        self._velocity_factor = -beta / (2 * layout.colours)
        self._force = fastest_force(layout, loops)
        links, sums, midpoint = field.links, self._force.sums, layout.matrices(len(field.links))
        self._stages = [
            (pushed, bundled(_Fields(layout.sites, links, pushed, sums, moved)))
            for pushed, moved in ((links, midpoint), (midpoint, links))
        ]

    def update(self, number: int) -> None:
        step = self._step
        curvature = self._field.layout.colours * step / 12
        self._stage(0, step / 2, step, number)
        self._stage(1, step * (1 + curvature), step * (1 - curvature), number)

    def _stage(self, stage: int, time: float, variance: float, number: int) -> None:
        layout, (pushed, fields) = self._field.layout, self._stages[stage]
        layout.pause()
        self._force.accumulate(pushed)
        sizes = time * self._velocity_factor, math.sqrt(variance)
        stream = self._key, 2 * number, stage + 1
        layout.team.share(_move, len(layout.sites), 40, fields, sizes, stream)


def start(
    algorithm: Algorithm, field: GaugeField, weight: Weight, key: int, state: UpdateState
) -> Update:
    step = algorithm.step or default_step(weight.loops, weight.beta, field.layout.colours)
    return Langevin(field, weight.loops, weight.beta, step, key)
