"""Fourier acceleration: 1/(k̂² + m²) applied to an algebra-valued field, under any twist.

The field is split into colour sectors, one of each conjugate pair, and sector n has the momenta
k_μ = 2π(k̄_μ + n_μ/N)/L_μ. All ranks must call.
"""

from functools import partial
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from tadcli.gauge.line_transform import Tables, line_tables, transform_line
from tadcli.lattice.group import generators, linear_map
from tadcli.lattice.lanes import LANES, Kind, LaneArray, Vector, kernel, prefetch, traced, where
from tadcli.lattice.layout import Layout
from tadcli.lattice.lines import Lines
from tadcli.lattice.team import Kernel
from tadcli.theory.paths import AXES, TIME
from tadcli.theory.quadratic import direction_weights


@kernel
def _along_axis(
    worker: int,
    start: int,
    stop: int,
    modes: LaneArray,
    inner: int,
    axis: int,
    inverse: bool,
    tables: Tables,
    twiddles: LaneArray,
    scratch: LaneArray,
) -> None:
    lengths, _ = tables
    for line in range(start, stop):
        first = line // inner * lengths[axis] * inner + line % inner
        transform_line(worker, modes, first, inner, axis, inverse, tables, twiddles, scratch)


@kernel
def _to_modes(
    worker: int,
    start: int,
    stop: int,
    algebra: LaneArray,
    basis: LaneArray,
    modes: LaneArray,
    strides: NDArray,
    tables: Tables,
    twiddles: LaneArray,
    scratch: LaneArray,
) -> None:
    """Along the first axes, a block of `strides[-1]` sites at a time while it is in the cache."""
    size, lengths = strides[-1], tables[0]
    for first in range(start * size, stop * size, size):
        for site in range(first, first + size):
            modes[site] = linear_map(basis, 0, algebra[site])
        for axis in range(len(strides) - 1):
            a, b = first // lengths[axis], (first + size) // lengths[axis]
            _along_axis(worker, a, b, modes, strides[axis], axis, False, tables, twiddles, scratch)


@kernel
def _from_modes(
    worker: int,
    start: int,
    stop: int,
    algebra: LaneArray,
    basis: LaneArray,
    modes: LaneArray,
    strides: NDArray,
    tables: Tables,
    twiddles: LaneArray,
    scratch: LaneArray,
) -> None:
    size, lengths = strides[-1], tables[0]
    for first in range(start * size, stop * size, size):
        for axis in range(len(strides) - 2, -1, -1):
            a, b = first // lengths[axis], (first + size) // lengths[axis]
            _along_axis(worker, a, b, modes, strides[axis], axis, True, tables, twiddles, scratch)
        for site in range(first, first + size):
            algebra[site] = linear_map(basis, 0, modes[site])


@traced
def _divided(x: Vector, khat2: Vector) -> Vector:
    """Each sector over its k̂², and 0 for a zero mode."""
    return Vector.of_complexes(
        number * where(k2 > 0, 1 / k2, 0)
        for number, k2 in zip(x.complexes(), khat2.parts, strict=True)
    )


@kernel
def _solve_along_time(
    worker: int,
    start: int,
    stop: int,
    modes: LaneArray,
    inner: int,
    spatial_khat2: LaneArray,
    temporal_khat2: LaneArray,
    tables: Tables,
    twiddles: LaneArray,
    scratch: LaneArray,
) -> None:
    for line in range(start, stop):
        transform_line(worker, modes, line, inner, TIME, False, tables, twiddles, scratch)
        for t in range(tables[0][TIME]):
            mode = line + t * inner
            prefetch(modes, mode + 1)
            modes[mode] = _divided(modes[mode], spatial_khat2[line] + temporal_khat2[t])
        transform_line(worker, modes, line, inner, TIME, True, tables, twiddles, scratch)


def _columns(matrix: NDArray[np.float64]) -> LaneArray:
    return LaneArray.of(Kind("vector", len(matrix)), np.repeat(matrix.T[:, None], LANES, axis=1))


class FourierAcceleration:
    """The inverse Hessian of the functional for a smooth field, so that a good step is near 1."""

    step = 1.0

    def __init__(self, layout: Layout, chi: float = 1.0, mass: float = 0.0) -> None:
        self._layout, self._team = layout, layout.team
        twist, n = layout.twist, layout.colours
        sectors = [s for s in twist.sectors if s <= (-s[0] % n, -s[1] % n)]
        overlaps = np.einsum(
            "sij,aij->sa", np.conj([twist.basis(s) for s in sectors]), generators(n)
        )
        to_sectors = np.stack([overlaps.real, overlaps.imag], axis=1).reshape(-1, n * n - 1)
        self._to_sectors = _columns(to_sectors)
        self._to_algebra = _columns(np.linalg.pinv(to_sectors) / layout.volume)
        self._modes = LaneArray(self._to_sectors.kind, len(layout.sites))

        shifts = np.array([twist.momentum_shift(sector) for sector in sectors]) / n
        self._tables, momenta = line_tables(layout, shifts)
        self._lines = [Lines(layout, axis) for axis in AXES]
        unsplit = len(list(takewhile(lambda parts: parts == 1, layout.grid[:TIME])))
        self._strides, self._split = np.cumprod([1, *layout.box[:unsplit]]), AXES[unsplit:TIME]

        *spatial, temporal = (
            weight * 4 * np.sin(k / 2) ** 2
            for k, weight in zip(momenta, direction_weights(chi), strict=True)
        )
        x, y, z = (terms[owned] for terms, owned in zip(spatial, layout.owned, strict=False))
        by_line = np.reshape(x + y[:, None] + z[:, None, None], (-1, LANES, len(sectors)))
        self._khat2 = [
            LaneArray.of(Kind("vector", len(sectors)), terms)
            for terms in (by_line[self._lines[TIME].mine], temporal + mass**2)
        ]

    def __call__(self, source: LaneArray, target: LaneArray) -> None:
        self._on_blocks(_to_modes, source, self._to_sectors)
        for axis in self._split:
            self._lines[axis].apply(partial(self._along, axis, False), self._modes)
        self._lines[TIME].apply(self._along_time, self._modes)
        for axis in reversed(self._split):
            self._lines[axis].apply(partial(self._along, axis, True), self._modes)
        self._on_blocks(_from_modes, target, self._to_algebra)

    def _on_blocks(self, transform: Kernel, algebra: LaneArray, basis: LaneArray) -> None:
        size = int(self._strides[-1])
        arguments = algebra, basis, self._modes, self._strides, *self._tables
        self._team.share(transform, len(self._modes) // size, 4 * size, *arguments)

    def _along(self, axis: int, inverse: bool, modes: LaneArray, outer: int, inner: int) -> None:
        arguments = modes, inner, axis, inverse, *self._tables
        self._team.share(_along_axis, outer * inner, self._layout.cell[axis], *arguments)

    def _along_time(self, modes: LaneArray, outer: int, inner: int) -> None:
        arguments = modes, inner, *self._khat2, *self._tables
        self._team.share(_solve_along_time, inner, 3 * self._layout.cell[TIME], *arguments)


class NoAcceleration:
    """The unit kernel, with the step that suits a mode of average k̂²."""

    def __init__(self, chi: float = 1.0) -> None:
        self.step = 1 / (2 * float(direction_weights(chi).sum()))

    def __call__(self, source: LaneArray, target: LaneArray) -> None:
        target.data[:] = source.data
