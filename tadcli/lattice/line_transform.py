"""The Fourier transform of one line of sites, for colour sectors with shifted momenta.

One butterfly between the lanes, which carries the twist phases, leaves a plain transform over the
cell. That is short, so it is done as a dense sum in the vector layout: faster than reordering for a
library FFT, and the same bits on any number of ranks.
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
    flipped,
    inlined,
    traced,
)
from tadcli.lattice.layout import LANE_BITS, Layout
from tadcli.theory.paths import AXES, TIME

#: (lengths[axis], roots[axis, q, j] as cosine and sine)
Tables = tuple[NDArray, NDArray]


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
    """In place and unnormalised. The places j and −j share their cosine and their sine."""
    lengths, roots = tables
    length, room, lane_bit = lengths[axis], 2 * roots.shape[1], (1 << axis) % LANES
    held, table, half = worker * room, (2 * axis + inverse) * room, length // 2
    for j in range(length):
        x = modes[first + j * stride]
        x = x if inverse else _butterfly(twiddles, table + j, x, lane_bit)
        if j > half:
            partner = scratch[held + length - j]
            scratch[held + length - j], x = partner + x, partner - x
        scratch[held + j] = x
    for q in range(half + 1):
        cosines = scratch[held]
        sines = 0.0 * cosines
        for j in range(1, half + 1):
            cosines = _add_scaled(cosines, roots[axis, q, j, 0], scratch[held + j])
            sines = _add_scaled(sines, roots[axis, q, j, 1], scratch[held + length - j])
        plus, minus = _plus_and_minus_i(cosines, sines)
        opposite = length - q if q else 0
        if inverse:
            plus, minus = minus, _butterfly(twiddles, table + q, plus, lane_bit)
            if opposite != q:
                plus = _butterfly(twiddles, table + opposite, plus, lane_bit)
        modes[first + opposite * stride] = plus
        modes[first + q * stride] = minus


def line_tables(
    layout: Layout, shifts: NDArray[np.float64], single: bool = False
) -> tuple[tuple[Tables, LaneArray, LaneArray], list[NDArray[np.float64]]]:
    """The last arguments of `transform_line`, and momenta[axis][coordinate, lane, sector].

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
        LaneArray(kind, layout.team.size * 2 * side),
    )
    return arguments, momenta
