"""The Fourier transform of an algebra-valued field, under any twist. All ranks must call.

The field is split into colour sectors, one of each conjugate pair, and sector n has the momenta
k_μ = 2π(k̄_μ + n_μ/N)/L_μ. Fields and their modes have an item for each of `layout.sites`.
"""

from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.group import generators, linear_map
from tadcli.lattice.lanes import LANES, Kind, LaneArray, Vector, bundled, kernel, prefetch, traced
from tadcli.lattice.layout import Layout
from tadcli.lattice.parallel.lines import Lines
from tadcli.lattice.transforms.line_transform import Plan, line_tables, transform_line
from tadcli.theory.paths import AXES, TIME

#: Of k_x, k_y, k_z and k_t, which broadcast against each other. It must be real and even in k.
MomentumFunction = Callable[[Sequence[NDArray[np.float64]]], NDArray[np.float64]]


class _Blocks(NamedTuple):
    """The changes of colour basis, and the strides of the first axes, which no rank has split."""

    to_sectors: LaneArray
    to_algebra: LaneArray
    modes: LaneArray
    strides: NDArray
    plan: Plan


@kernel
def _along_axis(
    worker: int,
    start: int,
    stop: int,
    modes: LaneArray,
    along: tuple[int, int],
    inverse: bool,
    plan: Plan,
) -> None:
    (inner, axis), (tables, twiddles, scratch) = along, plan
    lengths, _ = tables
    for line in range(start, stop):
        first = line // inner * lengths[axis] * inner + line % inner
        transform_line(worker, modes, first, inner, axis, inverse, tables, twiddles, scratch)


@kernel
def _in_blocks(
    worker: int, start: int, stop: int, algebra: LaneArray, inverse: bool, blocks: _Blocks
) -> None:
    """Along the first axes, a block of `strides[-1]` sites at a time while it is in the cache.

    One kernel serves both ways, as each that calls the line transform compiles its own copy.
    """
    to_sectors, to_algebra, modes, strides, plan = blocks
    size, lengths, axes = strides[-1], plan[0][0], len(strides) - 1
    for first in range(start * size, stop * size, size):
        if not inverse:
            for site in range(first, first + size):
                modes[site] = linear_map(to_sectors, 0, algebra[site])
        for turn in range(axes):
            axis = axes - 1 - turn if inverse else turn
            a, b = first // lengths[axis], (first + size) // lengths[axis]
            _along_axis(worker, a, b, modes, (strides[axis], axis), inverse, plan)
        if inverse:
            for site in range(first, first + size):
                algebra[site] = linear_map(to_algebra, 0, modes[site])


@traced
def _scaled(x: Vector, factors: Vector) -> Vector:
    sectors = zip(x.complexes(), factors.parts, strict=True)
    return Vector.of_complexes(number * factor for number, factor in sectors)


@kernel
def _multiply_along_time(
    worker: int, start: int, stop: int, modes: LaneArray, inner: int, factors: LaneArray, plan: Plan
) -> None:
    tables, twiddles, scratch = plan
    # numba would compile `transform_line` anew for each plain constant.
    constants: Any = np.int64(TIME), np.bool_(False), np.bool_(True)
    axis, forward, backward = constants
    for line in range(start, stop):
        transform_line(worker, modes, line, inner, axis, forward, tables, twiddles, scratch)
        for t in range(tables[0][TIME]):
            mode = line + t * inner
            prefetch(modes, mode + 1)
            modes[mode] = _scaled(modes[mode], factors[line * tables[0][TIME] + t])
        transform_line(worker, modes, line, inner, axis, backward, tables, twiddles, scratch)


def _columns(matrix: NDArray[np.float64], single: bool) -> LaneArray:
    columns = np.repeat(matrix.T[:, None], LANES, axis=1)
    return LaneArray.of(Kind("vector", len(matrix), single), columns)


class FourierTransform:
    """The mode of X in sector n is Σ_x exp(−ik·x) Tr Γ_n† X(x), with Γ_n = `twist.basis(n)`.

    `modes` holds the real and the imaginary part for each of `sectors` in turn.
    """

    def __init__(self, layout: Layout, single: bool = False) -> None:
        self._layout, self._team, self._single = layout, layout.team, single
        twist, n = layout.twist, layout.colours
        self.sectors = [s for s in twist.sectors if s <= (-s[0] % n, -s[1] % n)]
        overlaps = np.einsum(
            "sij,aij->sa", np.conj([twist.basis(s) for s in self.sectors]), generators(n)
        )
        to_sectors = np.stack([overlaps.real, overlaps.imag], axis=1).reshape(-1, n * n - 1)
        to_algebra = np.linalg.pinv(to_sectors) / layout.volume
        self.modes = LaneArray(Kind("vector", len(to_sectors), single), len(layout.sites))

        shifts = np.array([twist.momentum_shift(sector) for sector in self.sectors]) / n
        self._plan, self._momenta = line_tables(layout, shifts, single)
        self._lines = [Lines(layout, axis) for axis in AXES]
        unsplit = len(list(takewhile(lambda parts: parts == 1, layout.grid[:TIME])))
        self._strides, self._split = np.cumprod([1, *layout.box[:unsplit]]), AXES[unsplit:TIME]
        bases = _columns(to_sectors, single), _columns(to_algebra, single)
        self._blocks = bundled(_Blocks(*bases, self.modes, self._strides, self._plan))

    def momenta(self) -> NDArray[np.float64]:
        """k[axis, item, lane, sector] of `modes`, in [0, 2π)."""
        sites, owned = self._layout.sites, self._layout.owned
        return np.array([self._momenta[axis][owned[axis][sites[:, axis]]] for axis in AXES])

    def forward(self, source: LaneArray) -> None:
        """Set `modes` to the transform of a field."""
        self._forward_in_space(source)
        self._along(TIME, inverse=False)

    def backward(self, target: LaneArray) -> None:
        """The inverse of `forward`, which uses up `modes`."""
        self._along(TIME, inverse=True)
        self._backward_in_space(target)

    def multiplier(self, function: MomentumFunction) -> LaneArray:
        """A function of momentum, tabulated for `multiply`."""
        sites = self._layout.sites[: np.prod(self._layout.box[:TIME])][self._lines[TIME].mine]
        spatial = [
            self._momenta[axis][self._layout.owned[axis][sites[:, axis]], None]
            for axis in AXES[:TIME]
        ]
        momenta = [*spatial, self._momenta[TIME]]
        shape = np.broadcast_shapes(*(k.shape for k in momenta))
        table = LaneArray(Kind("vector", len(self.sectors), self._single), shape[0] * shape[1])
        by_lane = np.broadcast_to(function(momenta), shape).reshape(-1, *shape[2:])
        table.data[:] = by_lane.swapaxes(1, 2)
        return table

    def multiply(self, source: LaneArray, target: LaneArray, multiplier: LaneArray) -> None:
        """target = the source with each mode scaled by a `multiplier`. They may be one array."""

        def along_time(modes: LaneArray, outer: int, inner: int) -> None:
            arguments = modes, inner, multiplier, self._plan
            self._team.share(_multiply_along_time, inner, 3 * self._layout.cell[TIME], *arguments)

        self._forward_in_space(source)
        self._lines[TIME].apply(along_time, self.modes)
        self._backward_in_space(target)

    def _forward_in_space(self, source: LaneArray) -> None:
        self._on_blocks(source, inverse=False)
        for axis in self._split:
            self._along(axis, inverse=False)

    def _backward_in_space(self, target: LaneArray) -> None:
        for axis in reversed(self._split):
            self._along(axis, inverse=True)
        self._on_blocks(target, inverse=True)

    def _on_blocks(self, algebra: LaneArray, inverse: bool) -> None:
        size = int(self._strides[-1])
        self._team.share(
            _in_blocks, len(self.modes) // size, 4 * size, algebra, inverse, self._blocks
        )

    def _along(self, axis: int, inverse: bool) -> None:
        def transform(modes: LaneArray, outer: int, inner: int) -> None:
            arguments = modes, (inner, axis), inverse, self._plan
            self._team.share(_along_axis, outer * inner, self._layout.cell[axis], *arguments)

        self._lines[axis].apply(transform, self.modes)
