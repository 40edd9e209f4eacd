"""Where the sites around a site are, for fields that obey X(x + L_ν) = Ω_ν X(x) Ω_ν†.

Beyond a face of the cell a neighbour is in other lanes, and in some of them it has crossed the
twisted boundary. That lane flip and conjugation are its *seam*. Seam 0 is none.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.lanes import (
    LANES,
    Complex,
    Kind,
    LaneArray,
    Matrix,
    Memory,
    Scalar,
    flipped,
    inlined,
    traced,
)
from tadcli.lattice.layout import LANE_BITS, Layout
from tadcli.stochastic.bundle import bundle
from tadcli.theory.paths import AXES, TIME, Site

#: places[axis, coordinate, offset], seams[way round the cell], flips[seam], and the conjugations.
Neighbours = tuple[NDArray, NDArray, NDArray, LaneArray]

# A place is a held site in its low bits, and a way round the cell above them.
_SITE_BITS = 32


def _conjugations(elements: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The tables of `_conjugated`, shaped (..., shift, lane, N, N), for G in (..., lane, N, N)."""
    rows = np.arange(elements.shape[-1])
    diagonals = np.stack([elements[..., rows, np.roll(rows, -shift)] for shift in rows], axis=-3)
    return diagonals[..., :, None] * diagonals[..., None, :].conj()


def neighbours(layout: Layout, offsets: Sequence[Site]) -> Neighbours:
    """The tables from which `locate` finds the site at each of these offsets."""
    shifts = np.array(offsets)
    wraps = [(layout.owned[a][:, None] + shifts[:, a]) // layout.cell[a] for a in AXES]
    lowest = min(0, *(each.min() for each in wraps))
    base = max(0, *(each.max() for each in wraps)) - lowest + 1
    places = np.zeros((4, max(layout.box), len(shifts)), np.int64)
    for axis in AXES:
        way = (wraps[axis] - lowest) * base**axis
        held = layout.held_offsets(axis, shifts[:, axis])
        places[axis, : layout.box[axis]] = held + (way << _SITE_BITS)

    ways = np.indices((base,) * 4).reshape(4, -1)[::-1].T + lowest
    flips = (ways[:, :TIME] % 2) @ (1 << np.arange(TIME))
    halves = ways[:, None, :] + LANE_BITS
    windings = np.where(np.arange(4) == TIME, halves, halves // 2) % layout.colours
    powers = np.array(
        [
            [np.linalg.matrix_power(omega, n) for n in range(layout.colours)]
            for omega in layout.twist.matrices
        ]
    )
    elements = reduce(np.matmul, (powers[axis, windings[..., axis]] for axis in AXES))
    is_seam = (flips > 0) | windings[..., : layout.twist.directions].any(axis=(1, 2))
    kept = np.concatenate([[0], np.flatnonzero(is_seam)])
    there_and_back = np.stack([elements[kept], elements[kept].conj().swapaxes(-1, -2)], axis=1)
    tables = _conjugations(there_and_back).reshape(-1, LANES, layout.colours, layout.colours)
    conjugations = LaneArray.of(Kind("matrix", layout.colours), tables)
    return bundle(places, is_seam * np.cumsum(is_seam), flips[kept], conjugations)


@inlined
def locate(around: Neighbours, sites: NDArray, row: int, offset: int) -> tuple[int, int]:
    """The held index and the seam of a neighbour of `sites[row]`."""
    places, seams, _, _ = around
    place = 0
    for axis in range(4):
        place += places[axis, sites[row, axis], offset]
    return place & (2**_SITE_BITS - 1), seams[place >> _SITE_BITS]


@traced
def _conjugated(tables: Memory, number: Scalar, m: Matrix) -> Matrix:
    """G M G†. In each lane G is a cyclic shift with phases, so this costs only one product."""
    n = m.size
    result = Matrix.build(n, lambda i, j: Complex(0.0))
    for shift in range(n):
        phases = tables[number * n + shift]
        result = Matrix(
            [
                result[i, j].plus_product(phases[i, j], m[(i + shift) % n, (j + shift) % n])
                for j in range(n)
            ]
            for i in range(n)
        )
    return result


@inlined
def fetched(around: Neighbours, seam: int, value: Matrix) -> Matrix:
    """A stored value, as the site beyond its seam sees it."""
    _, _, flips, conjugations = around
    return _conjugated(conjugations, 2 * seam, flipped(value, flips[seam])) if seam else value


@inlined
def returned(around: Neighbours, seam: int, value: Matrix) -> Matrix:
    """The inverse of `fetched`."""
    _, _, flips, conjugations = around
    return flipped(_conjugated(conjugations, 2 * seam + 1, value), flips[seam]) if seam else value
