"""Fourier acceleration: 1/(k̂² + m²) applied to an algebra-valued field, under any twist.

The field is split into colour sectors, one of each conjugate pair, and sector n has the momenta
k_μ = 2π(k̄_μ + n_μ/N)/L_μ. Along each axis one butterfly between the lanes, which carries the twist
phases, leaves a plain transform over the cell. That is short, so it is done as a dense sum in the
vector layout: faster than reordering for a library FFT, and the same bits on any number of ranks.
All ranks must call.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.group import generators
from tadcli.lattice.lanes import (
    LANES,
    Complex,
    Kind,
    LaneArray,
    Memory,
    Real,
    Scalar,
    Vector,
    flipped,
    kernel,
    traced,
    where,
)
from tadcli.lattice.layout import LANE_BITS, Layout
from tadcli.lattice.lines import Lines
from tadcli.theory.paths import AXES, TIME
from tadcli.theory.quadratic import direction_weights


@traced
def _combination(columns: Memory, x: Vector) -> Vector:
    return sum((columns[k] * part for k, part in enumerate(x.parts)), columns.zero())


@traced
def _butterfly(twiddles: Memory, j: Scalar, x: Vector, lane_bit: Scalar) -> Vector:
    sectors = twiddles[2 * j], twiddles[2 * j + 1], x, flipped(x, lane_bit)
    return Vector.of_complexes(
        Complex.dot((own, other), (here, there))
        for own, other, here, there in zip(*(each.complexes() for each in sectors), strict=True)
    )


@traced
def _plus_and_minus_i(a: Vector, b: Vector) -> tuple[Vector, Vector]:
    turned = Vector.of_complexes(number.times_i() for number in b.complexes())
    return a + turned, a - turned


@traced
def _add_scaled(total: Vector, factor: Real, x: Vector) -> Vector:
    return total + factor * x


@traced
def _divided(x: Vector, a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
    """Each sector over the sum of its four terms of k̂², and 0 for a zero mode."""
    scales = [where(k2 > 0, 1 / k2, 0) for k2 in (a + b + c + d).parts]
    return Vector.of_complexes(
        number * scale for number, scale in zip(x.complexes(), scales, strict=True)
    )


@kernel
def _change_basis(
    worker: int, start: int, stop: int, columns: LaneArray, source: LaneArray, target: LaneArray
) -> None:
    for site in range(start, stop):
        target[site] = _combination(columns, source[site])


@kernel
def _transform(
    worker: int,
    start: int,
    stop: int,
    modes: LaneArray,
    inner: int,
    roots: NDArray,
    twiddles: LaneArray,
    lane_bit: int,
    inverse: bool,
    scratch: LaneArray,
) -> None:
    length = len(roots)
    held = worker * length
    for line in range(start, stop):
        first = line // inner * length * inner + line % inner
        for j in range(length):
            x = modes[first + j * inner]
            scratch[held + j] = x if inverse else _butterfly(twiddles, j, x, lane_bit)
        # The outputs q and −q share their cosine and sine sums.
        for q in range(length // 2 + 1):
            cosines = scratch[held]
            sines = 0.0 * cosines
            for j in range(1, length):
                cosines = _add_scaled(cosines, roots[q, j, 0], scratch[held + j])
                sines = _add_scaled(sines, roots[q, j, 1], scratch[held + j])
            plus, minus = _plus_and_minus_i(cosines, sines)
            opposite = length - q if q else 0
            if inverse:
                modes[first + opposite * inner] = _butterfly(twiddles, opposite, minus, lane_bit)
                modes[first + q * inner] = _butterfly(twiddles, q, plus, lane_bit)
            else:
                modes[first + opposite * inner] = plus
                modes[first + q * inner] = minus


@kernel
def _divide(
    worker: int,
    start: int,
    stop: int,
    sites: NDArray,
    modes: LaneArray,
    khat2: LaneArray,
    side: int,
) -> None:
    for row in range(start, stop):
        x, y, z, t = sites[row, 0], sites[row, 1], sites[row, 2], sites[row, 3]
        modes[row] = _divided(
            modes[row], khat2[x], khat2[side + y], khat2[2 * side + z], khat2[3 * side + t]
        )


def _columns(matrix: NDArray[np.float64]) -> LaneArray:
    return LaneArray.of(Kind("vector", len(matrix)), np.repeat(matrix.T[:, None], LANES, axis=1))


class _Axis:
    """The transform along one axis, for sectors whose momenta are shifted by `shifts` × 2π/L."""

    def __init__(self, layout: Layout, axis: int, shifts: NDArray[np.float64]) -> None:
        self._team, self._lines = layout.team, Lines(layout, axis)
        length, extent = layout.cell[axis], layout.size[axis]
        self._lane_bit = 0 if axis == TIME else 1 << axis
        kind = Kind("vector", 2 * len(shifts))
        self._scratch = LaneArray(kind, layout.team.size * length)
        j = np.arange(length)
        angles = 2 * np.pi * (np.outer(j, j) % length) / length
        self._roots = np.stack([np.cos(angles), np.sin(angles)], axis=-1)

        # A lane's bit is the half of the axis before the transform, and the parity of k̄ after it.
        bit = LANE_BITS[:, axis, None]
        offset = 2 * np.pi * (bit + shifts) / extent
        own, other = (
            np.exp(-1j * offset * (j[:, None, None] + length * b)) for b in (bit, 1 - bit)
        )
        other *= axis != TIME
        adjoint = own.conj(), other.conj()[:, np.arange(LANES) ^ self._lane_bit]
        self._twiddles = [
            LaneArray.of(kind, np.stack(pair, axis=1).reshape(2 * length, LANES, -1))
            for pair in ((own, other), adjoint)
        ]
        #: [owned coordinate, lane, sector]
        self.momenta = 2 * np.pi * layout.owned[axis][:, None, None] / length + offset

    def transform(self, modes: LaneArray, inverse: bool) -> None:
        self._lines.apply(partial(self._on_lines, inverse), modes)

    def _on_lines(self, inverse: bool, modes: LaneArray, outer: int, inner: int) -> None:
        tables = self._roots, self._twiddles[inverse], self._lane_bit, inverse, self._scratch
        self._team.share(_transform, outer * inner, len(self._roots), modes, inner, *tables)


class FourierAcceleration:
    """The inverse Hessian of the functional for a smooth field, so that a good step is near 1."""

    step = 1.0

    def __init__(self, layout: Layout, chi: float = 1.0, mass: float = 0.0) -> None:
        self._layout = layout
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
        self._axes = [_Axis(layout, axis, shifts[:, axis]) for axis in AXES]
        khat2 = np.zeros((4, max(layout.box), LANES, len(sectors)))
        for terms, axis, weight in zip(khat2, self._axes, direction_weights(chi), strict=True):
            terms[: len(axis.momenta)] = weight * 4 * np.sin(axis.momenta / 2) ** 2 + mass**2 / 4
        self._khat2 = LaneArray.of(Kind("vector", len(sectors)), np.concatenate(khat2))

    def __call__(self, source: LaneArray, target: LaneArray) -> None:
        layout, modes, count = self._layout, self._modes, len(self._modes)
        layout.team.share(_change_basis, count, 1, self._to_sectors, source, modes)
        for axis in self._axes:
            axis.transform(modes, inverse=False)
        layout.team.share(_divide, count, 1, layout.sites, modes, self._khat2, max(layout.box))
        for axis in reversed(self._axes):
            axis.transform(modes, inverse=True)
        layout.team.share(_change_basis, count, 1, self._to_algebra, modes, target)


class NoAcceleration:
    """The unit kernel, with the step that suits a mode of average k̂²."""

    def __init__(self, chi: float = 1.0) -> None:
        self.step = 1 / (2 * float(direction_weights(chi).sum()))

    def __call__(self, source: LaneArray, target: LaneArray) -> None:
        target.data[:] = source.data
