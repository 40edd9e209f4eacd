"""Any two cubic vertices joined by two propagators, term by term.

The exact sum uses `sunset`, which is far faster for the vertices of loops. This is its check.

Write a cubic vertex as Σ t Tr A_i [A_j, A_k], and list its terms around each link μ at the origin
as an antisymmetric matrix T_μ over the other two links. With G_ac(x) the propagator between the
links a + x and c, the bubble is

    Π_μν(x) = Σ_{a<b} Σ_cd T_μ[a,b] T′_ν[c,d] G_ac G_bd = Σ_ad (G T′_ν)_ad (U_μ G)_ad,

where U_μ holds each pair of T_μ once. The two sparse products cost far less than the double sum
over terms, and each is linear in one colour sector. They are vectorised along time.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.domain import Rows
from tadcli.perturbation.exact.fields import Field
from tadcli.perturbation.rules.vertices import Vertex
from tadcli.perturbation.simd import LANES, broadcast, load, multiply_add, store
from tadcli.runtime.jit import compiler

#: An axis and then a site.
LinkIndex = tuple[int, ...]
Pairs = dict[tuple[LinkIndex, LinkIndex], float]


class _Sparse(NamedTuple):
    """A matrix over links by compressed rows. Links are given as offsets into an array."""

    rows: NDArray[np.int64]
    starts: NDArray[np.uint64]
    columns: NDArray[np.int64]
    values: NDArray[np.float64]


def _pairs_around(cubic: Vertex, axis: int) -> Pairs:
    """T_μ[a, b] for a < b."""
    pairs: Pairs = defaultdict(float)
    for term, leg in np.argwhere(cubic.axes == axis).tolist():
        sites = (cubic.sites[term] - cubic.sites[term, leg]).tolist()
        a, b = ((int(cubic.axes[term, other]), *sites[other]) for other in (leg - 2, leg - 1))
        pairs[min(a, b), max(a, b)] += cubic.coefficients[term] / (2 if a < b else -2)
    return pairs


def _compressed(
    entries: Pairs, row_code: dict[LinkIndex, int], column_code: dict[LinkIndex, int]
) -> _Sparse:
    ordered = sorted(entries)
    lengths = Counter(row for row, _ in ordered)
    return _Sparse(
        np.array([row_code[row] for row in lengths], np.int64),
        np.cumsum([0, *lengths.values()]).astype(np.uint64),
        np.array([column_code[column] for _, column in ordered], np.int64),
        np.array([entries[pair] for pair in ordered], float),
    )


def _left_factor(pairs: Pairs, field: Field) -> _Sparse:
    """U_μ. Each pair goes in the row of its busier link, which leaves fewer rows."""
    uses = Counter(link for pair in pairs for link in pair)
    entries = dict(
        ((a, b), t) if uses[a] >= uses[b] else ((b, a), -t) for (a, b), t in pairs.items()
    )
    offsets = {link: link[0] * field.strides[1] + field.strides[3:] @ link[1:] for link in uses}
    return _compressed(entries, offsets, offsets)


def _right_factor(pairs: Pairs, field: Field) -> _Sparse:
    """The transpose of T′_ν. Its columns point into a row of G that the kernel has gathered."""
    entries = {(d, c): t for (c, d), t in pairs.items()} | {pair: -t for pair, t in pairs.items()}
    links = sorted({link for pair in pairs for link in pair})
    offsets = {link: link[0] * field.strides[2] - field.strides[3:] @ link[1:] for link in links}
    return _compressed(entries, offsets, {link: LANES * index for index, link in enumerate(links)})


@compiler()
def _products(
    field: NDArray,
    sectors: NDArray,
    blocks: NDArray,
    factors: tuple[_Sparse, _Sparse],
    pairs: NDArray,
    scratch: NDArray,
    out: NDArray,
) -> None:
    """Add Σ_ad (G^n T′)_ad (U G^m)_ad to out[pair, block, lane] for each pair (n, m)."""
    left, right = factors
    width = len(right.rows) * LANES
    for block in range(len(blocks)):
        for a in range(len(left.rows)):
            for sector in range(len(sectors)):
                site = sectors[sector] + blocks[block]
                g_t, u_g = (2 * sector + 1) * width, (2 * sector + 2) * width
                for c in range(len(right.rows)):
                    store(scratch, c * LANES, load(field, site + left.rows[a] + right.rows[c]))
                for d in range(len(right.rows)):
                    total = broadcast(0.0)
                    for entry in range(right.starts[d], right.starts[d + 1]):
                        g_ac = load(scratch, right.columns[entry])
                        total = multiply_add(broadcast(right.values[entry]), g_ac, total)
                    store(scratch, g_t + d * LANES, total)
                    store(scratch, u_g + d * LANES, broadcast(0.0))
                for entry in range(left.starts[a], left.starts[a + 1]):
                    t, b = broadcast(left.values[entry]), site + left.columns[entry]
                    for d in range(len(right.rows)):
                        g_bd, place = load(field, b + right.rows[d]), u_g + d * LANES
                        store(scratch, place, multiply_add(t, g_bd, load(scratch, place)))
            for pair in range(len(pairs)):
                g_t, u_g = (2 * pairs[pair, 0] + 1) * width, (2 * pairs[pair, 1] + 2) * width
                place = (pair * len(blocks) + block) * LANES
                total = load(out, place)
                for d in range(0, width, LANES):
                    total = multiply_add(load(scratch, g_t + d), load(scratch, u_g + d), total)
                store(out, place, total)


def _aligned(size: int) -> NDArray[np.float64]:
    """An array whose vectors do not straddle cache lines."""
    spare = np.empty(size + LANES)
    return spare[-spare.ctypes.data % 64 // 8 :][:size]


class Bubble:
    """Π_μν(x) of two cubic vertices. The box of `gluon` must reach as far as both together."""

    def __init__(self, left: Vertex, right: Vertex, gluon: Field, couplings: NDArray) -> None:
        self._gluon = gluon
        self._left = [_left_factor(_pairs_around(left, axis), gluon) for axis in range(4)]
        self._right = [_right_factor(_pairs_around(right, axis), gluon) for axis in range(4)]
        coupled = couplings.any(axis=0)
        self._pairs = np.ascontiguousarray(np.argwhere(coupled))
        self._couplings = couplings[:, coupled]

    def __call__(self, rows: Rows) -> NDArray[np.float64]:
        """Π with its colour weight, shaped (sectors, rows, times)."""
        gluon, left, right = self._gluon, self._left[rows.mu], self._right[rows.nu]
        sectors = gluon.strides[0] * np.arange(len(gluon.values))
        starts = rows.sites @ gluon.strides[3:6] - gluon.low @ gluon.strides[3:]
        blocks = np.add.outer(starts, np.arange(0, rows.times, LANES)).ravel()
        scratch = _aligned((2 * len(sectors) + 1) * len(right.rows) * LANES)
        out = np.zeros(len(self._pairs) * len(blocks) * LANES)
        _products(gluon.buffer, sectors, blocks, (left, right), self._pairs, scratch, out)
        products = out.reshape(len(self._pairs), len(starts), -1)[:, :, : rows.times]
        return np.tensordot(self._couplings, products, 1)
