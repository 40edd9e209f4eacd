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
    Real,
    Scalar,
    Vector,
    flipped,
    inlined,
    traced,
)
from tadcli.lattice.lanes.halves import entries
from tadcli.lattice.layout import LANE_BITS, Layout
from tadcli.lattice.parallel.scatter import on_grid
from tadcli.stochastic.bundle import bundle
from tadcli.stochastic.terms import address
from tadcli.theory.paths import AXES, TIME, Site

#: places[axis, coordinate, offset], seams[way round the cell], flips[seam], and the conjugations.
Neighbours = tuple[NDArray, NDArray, NDArray, LaneArray]
#: An array, and an index in it.
Item = tuple[LaneArray, int]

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


def _conjugated(tables: Memory, number: Scalar, diagonal: int, old: Vector) -> Vector:
    """A wrapped diagonal of G M G†, from M's. In each lane G is a cyclic shift with phases."""
    n, phases, column = tables.kind.size, entries(tables), old.complexes()
    return Vector.of_complexes(
        Complex.dot(
            (phases[(number * n + shift) * n**2 + place] for shift in range(n)),
            column[i:] + column[:i],
        )
        for i, place in enumerate(_places(n, diagonal))
    )


def _places(n: int, diagonal: int) -> list[int]:
    return [n * i + (i + diagonal) % n for i in range(n)]


@traced
def _fetch(tables: Memory, seam: Scalar, flips: Scalar, target: Scalar, source: Scalar) -> None:
    n, new, old = tables.kind.size, entries(tables.at(target)), entries(tables.at(source))
    # A diagonal at a time, as a whole matrix may not fit in the registers.
    for diagonal in range(n):
        places = _places(n, diagonal)
        moved = flipped(Vector.of_complexes(old[place] for place in places), flips)
        seen = _conjugated(tables, seam * 2, diagonal, moved)
        for place, entry in zip(places, seen.complexes(), strict=True):
            new[place] = entry


@traced
def _add_back(
    tables: Memory,
    seam: Scalar,
    flips: Scalar,
    addresses: tuple[Scalar, ...],
    grid: tuple[Real, ...],
) -> None:
    n, (sums, terms) = tables.kind.size, (entries(tables.at(each)) for each in addresses)
    for diagonal in range(n):
        places = _places(n, diagonal)
        seen = Vector.of_complexes(terms[place] for place in places)
        stored = flipped(_conjugated(tables, seam * 2 + 1, diagonal, seen), flips)
        for place, entry in zip(places, stored.complexes(), strict=True):
            sums[place] = sums[place] + on_grid(entry, *grid)


@traced
def _add(like: Memory, addresses: tuple[Scalar, ...], grid: tuple[Real, ...]) -> None:
    sums, terms = (entries(like.at(each)) for each in addresses)
    for place in range(like.kind.size**2):
        sums[place] = sums[place] + on_grid(terms[place], *grid)


@inlined
def fetch(around: Neighbours, seam: int, target: int, source: int) -> None:
    """Copy a stored matrix, from address to address, as the site beyond its seam sees it."""
    _, _, flips, conjugations = around
    _fetch(conjugations, seam, flips[seam], target, source)


@inlined
def fetched(around: Neighbours, seam: int, stored: Item, spare: Item) -> Matrix:
    """The same as a value. It may pass through the spare item."""
    (array, index), (scratch, free) = stored, spare
    if not seam:
        return array[index]
    fetch(around, seam, address(scratch, free), address(array, index))
    return scratch[free]


@inlined
def add_back(
    around: Neighbours, seam: int, addresses: tuple[int, int], grid: tuple[float, float]
) -> None:
    """Undo `fetch` and add, at the addresses (sum, term), `on_grid` = (scale, rounder)."""
    _, _, flips, conjugations = around
    if seam:
        _add_back(conjugations, seam, flips[seam], addresses, grid)
    else:
        _add(conjugations, addresses, grid)
