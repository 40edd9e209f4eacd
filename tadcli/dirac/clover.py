"""A = diagonal + Σ_{μ<ν} γ_μ γ_ν (Q − Q†): a Hermitian 2N × 2N block for each chirality.

The packed leaves Q hold their coefficient. A block is stored as (2N)² reals: the real parts on and
below the diagonal, and the imaginary parts above it.
"""

import math
from itertools import combinations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.dirac.spin import halves, plane_matrix
from tadcli.lattice.elementary import log
from tadcli.lattice.lanes import (
    Complex,
    LaneArray,
    Matrix,
    Memory,
    Real,
    Scalar,
    Vector,
    kernel,
    traced,
    where,
)
from tadcli.lattice.parallel.scatter import take
from tadcli.theory.paths import AXES

PLANES = tuple(combinations(AXES, 2))


def unpacked_block(block: Vector) -> Matrix:
    size = math.isqrt(len(block.parts))

    def entry(i: int, j: int) -> Complex:
        if i > j:
            return entry(j, i).conj()
        return Complex(block.parts[size * j + i], block.parts[size * i + j] if i < j else 0.0)

    return Matrix.build(size, entry)


def _packed(block: Matrix) -> Vector:
    """From the upper triangle alone."""
    indices = product(range(block.size), repeat=2)
    return Vector(block[i, j].im if i < j else block[j, i].re for i, j in indices)


def _spin_entries(plane: int, chirality: int) -> list[tuple[int, int, Complex]]:
    matrix = plane_matrix(*PLANES[plane], chirality)
    return [
        (int(s), int(t), Complex(float(matrix[s, t].real), float(matrix[s, t].imag)))
        for s, t in zip(*np.nonzero(matrix), strict=True)
    ]


@traced
def _build(leaves: Memory, diagonal: Real, blocks: Memory, site: Scalar) -> None:
    colours = leaves.kind.size
    own = [leaves[len(PLANES) * site + plane] for plane in range(len(PLANES))]
    strengths = [leaf - leaf.H for leaf in own]
    for chirality in (0, 1):
        block = Matrix.identity(2 * colours) * diagonal
        for plane, strength in enumerate(strengths):
            for s, t, unit in _spin_entries(plane, chirality):
                for a, b in product(range(colours), repeat=2):
                    block.rows[colours * s + a][colours * t + b] += strength[a, b] * unit
        blocks[2 * site + chirality] = _packed(block)


def _swept(block: Matrix, k: int) -> Matrix:
    """A Gauss–Jordan step that keeps a block Hermitian. One for each k gives minus its inverse."""
    inverse = 1 / block[k, k].re
    column = [block[i, k] * inverse for i in range(block.size)]
    swept = Matrix.build(block.size, lambda i, j: block[i, j].plus_product(-column[i], block[k, j]))
    for i, entry in enumerate(column):
        swept.rows[i][k], swept.rows[k][i] = entry, entry.conj()
    swept.rows[k][k] = Complex(-inverse)
    return unpacked_block(_packed(swept))


@traced
def _invert(blocks: Memory, item: Scalar) -> Scalar:
    """In place. Returns Σ log det over the lanes, or NaN if a block is not positive."""
    block = unpacked_block(blocks[item])
    determinant: Any = 1.0
    for k in range(block.size):
        pivot, block = block[k, k].re, _swept(block, k)
        determinant = where(pivot > 0.0, pivot * determinant, 0.0)
    blocks[item] = Vector(-part for part in _packed(block).parts)
    return where(determinant > 0.0, log(determinant), math.nan).total()


@kernel
def build_blocks(
    worker: int,
    start: int,
    stop: int,
    even_count: int,
    leaves: LaneArray,
    diagonal: float,
    blocks: LaneArray,
    log_dets: NDArray,
) -> None:
    """A on the even sites, and on the odd ones A⁻¹ and log det A."""
    for site in range(start, stop):
        _build(leaves, diagonal, blocks, site)
        log_dets[site] = 0.0
        if site >= even_count:
            for item in range(2 * site, 2 * site + 2):
                log_dets[site] += _invert(blocks, item)


@traced
def add_outer(cofactors: Memory, site: Scalar, weight: Real, x: Vector, y: Vector) -> None:
    """Add the Hermitian C for which Tr(C dA) = 2 weight Re y† γ5 dA x."""
    chiralities = zip(halves(x.complexes()), halves(y.complexes()), (weight, -weight), strict=True)
    for chirality, (right, left, factor) in enumerate(chiralities):
        outer = Matrix([a * b.conj() for b in left] for a in right)
        item = 2 * site + chirality
        cofactors[item] = cofactors[item] + _packed(outer + outer.H) * factor


@traced
def _pull_back(
    cofactors: Memory, weight: Real, blocks: Memory, leaves: Memory, site: Scalar
) -> None:
    colours, items = leaves.kind.size, (2 * site, 2 * site + 1)
    both = [unpacked_block(take(cofactors, item) + blocks[item] * weight) for item in items]
    for plane in range(len(PLANES)):
        total = leaves.zero()
        for chirality, block in enumerate(both):
            for s, t, unit in _spin_entries(plane, chirality):
                for a, b in product(range(colours), repeat=2):
                    total.rows[a][b] += block[colours * t + a, colours * s + b] * unit
        item = len(PLANES) * site + plane
        leaves[item] = leaves[item] + total * 2.0


@kernel
def pull_back_blocks(
    worker: int,
    start: int,
    stop: int,
    even_count: int,
    cofactors: LaneArray,
    weight: float,
    blocks: LaneArray,
    leaf_cofactors: LaneArray,
) -> None:
    """Pull the blocks' cofactors, which it clears, and weight × log det A_o back to the leaves."""
    for site in range(start, stop):
        _pull_back(cofactors, weight if site >= even_count else 0.0, blocks, leaf_cofactors, site)
