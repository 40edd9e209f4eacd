"""The Fourier transform of one line of sites, for colour sectors with shifted momenta.

One butterfly between the lanes, which carries the twist phases, leaves a plain transform over the
cell. That is done in the vector layout, which is faster than reordering for a library FFT and gives
the same bits on any number of ranks: unrolled for common lengths, and otherwise as a dense sum.
"""

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.lanes import (
    LANES,
    Complex,
    Kind,
    LaneArray,
    Memory,
    Real,
    Scalar,
    Vector,
    bundled,
    flipped,
    inlined,
    kernel,
    traced,
)
from tadcli.lattice.layout import LANE_BITS, Layout
from tadcli.lattice.transforms.short_transforms import Span, transform_unrolled, unrolled_case
from tadcli.theory.paths import AXES, TIME

#: (lengths[axis], roots[axis, q, j] as cosine and sine)
Tables = tuple[NDArray, NDArray]
#: (tables, twiddles, scratch): the last arguments of `transform_line`.
Plan = tuple[Tables, LaneArray, LaneArray]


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


@inlined
def _fold(length: int, source: LaneArray, read: Span, folded: LaneArray, start: int) -> None:
    """x_j + x_−j at the place j, and x_j − x_−j at −j: they share a cosine and a sine."""
    for j in range(length):
        x = source[read[0] + j * read[1]]
        if j > length // 2:
            partner = folded[start + length - j]
            folded[start + length - j], x = partner + x, partner - x
        folded[start + j] = x


@inlined
def _dense_sums(
    length: int, roots: NDArray, folded: LaneArray, start: int, target: LaneArray, to: Span
) -> None:
    for q in range(length // 2 + 1):
        cosines = folded[start]
        sines = 0.0 * cosines
        for j in range(1, length // 2 + 1):
            cosines = _add_scaled(cosines, roots[q, j, 0], folded[start + j])
            sines = _add_scaled(sines, roots[q, j, 1], folded[start + length - j])
        plus, minus = _plus_and_minus_i(cosines, sines)
        target[to[0] + (length - q if q else 0) * to[1]] = plus
        target[to[0] + q * to[1]] = minus


@kernel
def _unrolled(case: int, source: LaneArray, read: Span, target: LaneArray, to: Span) -> None:
    """A kernel of its own, so that the transforms are compiled once for all their callers."""
    transform_unrolled(case, source, read, target, to)


@kernel
def transform_line(
    worker: int,
    modes: LaneArray,
    first: int,
    stride: int,
    axis: int,
    inverse: bool,
    tables: Tables,
    twiddles: LaneArray,
    scratch: LaneArray,
) -> None:
    """In place and unnormalised."""
    lengths, roots = tables
    length, room, lane_bit = lengths[axis], 2 * roots.shape[1], (1 << axis) % LANES
    held, table, case = 2 * worker * room, (2 * axis + inverse) * room, unrolled_case(length)
    if not inverse:
        for j in range(length):
            scratch[held + j] = _butterfly(twiddles, table + j, modes[first + j * stride], lane_bit)
    line, buffer = (first, stride), (held, 1)
    source, read, target, to = (
        (modes, line, scratch, buffer) if inverse else (scratch, buffer, modes, line)
    )
    if case >= 0:
        _unrolled(case, source, read, target, to)
    else:
        _fold(length, source, read, scratch, held + room)
        _dense_sums(length, roots[axis], scratch, held + room, target, to)
    if inverse:
        # The inverse transform is the forward one, read backwards.
        for j in range(length):
            x = scratch[held + (length - j if j else 0)]
            modes[first + j * stride] = _butterfly(twiddles, table + j, x, lane_bit)


def line_tables(
    layout: Layout, shifts: NDArray[np.float64], single: bool = False
) -> tuple[Plan, list[NDArray[np.float64]]]:
    """The `Plan`, and momenta[axis][coordinate, lane, sector].

    A sector's momenta are shifted by shifts[sector, axis] × 2π/L.
    """
    side = max(layout.cell) // 2 + 1
    roots = np.zeros((4, side, side, 2))
    twiddles = np.zeros((4, 2, 2 * side, 2, LANES, len(shifts)), complex)
    momenta = []
    for axis, length, extent in zip(AXES, layout.cell, layout.size, strict=True):
        j = np.arange(side)
        angles = 2 * np.pi * (np.outer(j, j) % length) / length
        roots[axis] = np.stack([np.cos(angles), np.sin(angles)], axis=-1)

        # A lane's bit is the half of the axis before the transform, and the parity of k̄ after it.
        j, bit = np.arange(length)[:, None, None], LANE_BITS[:, axis, None]
        offset = 2 * np.pi * (bit + shifts[:, axis]) / extent
        own, other = (np.exp(-1j * offset * (j + length * b)) for b in (bit, 1 - bit))
        other *= axis != TIME
        adjoint = own.conj(), other.conj()[:, np.arange(LANES) ^ (1 << axis) % LANES]
        twiddles[axis, :, :length] = [np.stack(pair, axis=1) for pair in ((own, other), adjoint)]
        momenta.append(2 * np.pi * j / length + offset)
    kind = Kind("vector", 2 * len(shifts), single)
    arguments = (
        (np.array(layout.cell), roots.astype(kind.dtype)),
        LaneArray.of(kind, twiddles.reshape(-1, LANES, len(shifts))),
        LaneArray(kind, layout.team.size * 4 * side),
    )
    return bundled(arguments), momenta
