"""Matrices on their way from the links' lanes to the quarks', and cofactors on the way back.

A quark site's lanes lie in at most two sites of the links' cell, half of the time extent apart.
All ranks must call.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.dirac.sites import QuarkSites
from tadcli.lattice.lanes import (
    LANES,
    Kind,
    LaneArray,
    Matrix,
    Memory,
    Real,
    bundled,
    flipped,
    in_precision,
    kernel,
    traced,
)
from tadcli.lattice.layout import HELD, Layout
from tadcli.lattice.parallel.halo import Halo
from tadcli.lattice.parallel.scatter import take
from tadcli.theory.paths import TIME


class _Routes(NamedTuple):
    """Part p of a quark site comes from `origins[site, p]`, with the lane `bits[p]` flipped.

    Its `weights` are zero in the lanes that it does not fill.
    """

    origins: NDArray[np.int64]
    bits: NDArray[np.int64]
    slots: NDArray[np.int64]
    weights: LaneArray


@traced
def _plus_weighted(total: Matrix, weight: Real, term: Matrix) -> Matrix:
    return total + term * weight


@traced
def _widened(matrix: Matrix, weight: Real) -> Matrix:
    return in_precision(matrix, False) * weight


@traced
def _zero(like: Memory) -> Matrix:
    return like.zero()


@kernel
def _pack(
    worker: int, start: int, stop: int, routes: _Routes, source: LaneArray, packed: LaneArray
) -> None:
    origins, bits, slots, weights = routes
    per_site, parts = len(slots), origins.shape[1]
    for site in range(start, stop):
        for slot in range(per_site):
            item, total = per_site * site + slot, _zero(source)
            for part in range(parts):
                term = source[per_site * origins[site, part] + slots[slot]]
                weight = weights[parts * item + part]
                total = _plus_weighted(total, weight, flipped(term, bits[part]))
            packed[item] = total


@kernel
def _unpack(
    worker: int, start: int, stop: int, routes: _Routes, packed: LaneArray, target: LaneArray
) -> None:
    origins, bits, slots, weights = routes
    per_site, parts = len(slots), origins.shape[1]
    for site in range(start, stop):
        for slot in range(per_site):
            item = per_site * site + slot
            cofactor = take(packed, item)
            for part in range(parts):
                place = per_site * origins[site, part] + slots[slot]
                term = _widened(cofactor, weights[parts * item + part])
                target[place] = target[place] + flipped(term, bits[part])


class Repacking:
    """Matrix k of a quark site is matrix `slots[k]` of the same point, times a real factor.

    `factors` broadcast to (owned site, k, lane).
    """

    def __init__(self, sites: QuarkSites, slots: Sequence[int], factors: NDArray) -> None:
        self._layout = holder = layout = sites.layout
        self._team, self._count, self._staging = sites.team, sites.owned_count, None
        points, extent = sites.coordinates(), layout.size[TIME]
        own_times = layout.owned[TIME][layout.sites[sites.rows, TIME], None]
        lanes = (points // layout.cell)[..., :TIME] @ [1, 2, 4]
        codes = LANES * (points[..., TIME] != own_times) + (lanes ^ np.arange(LANES))
        has_partners = any(half % 2 for half in layout.cell[:TIME])
        if has_partners and layout.grid[TIME] > 1:
            self._holder = holder = Layout(
                layout.size, layout.twist, (0, 0, 0, extent), sites.ranks
            )
            self._staging = holder.matrices(len(slots) * holder.held_count)
            wanted = np.zeros((holder.held_count, len(slots)), bool)
            wanted[holder.shifted((0, 0, 0, extent // 2))] = True
            self._halo = Halo(holder, wanted)
        own = holder.sites[:, HELD]
        partners = holder.shifted((0, 0, 0, extent // 2)) if has_partners else own
        parts = np.unique(codes)
        origins = np.stack([own, partners], axis=1)[sites.rows][:, parts // LANES]
        weights = (codes[:, None, None] == parts[:, None]) * np.expand_dims(factors, -2)
        weights = np.broadcast_to(weights, (self._count, len(slots), len(parts), LANES))
        self._has_partners = has_partners
        self._routes = bundled(
            _Routes(
                np.ascontiguousarray(origins),
                parts % LANES,
                np.array(slots),
                LaneArray.of(Kind("real"), weights.reshape(-1, LANES)),
            )
        )

    def pack(self, source: LaneArray, packed: LaneArray) -> None:
        """Fill the owned sites of `packed`, in its own precision."""
        if self._staging is not None:
            self._holder.owned_part(self._staging)[:] = self._layout.owned_part(source)
            self._halo.fill(source := self._staging)
        self._team.share(_pack, self._count, 4, self._routes, source, packed)

    def add_back(self, packed: LaneArray, cofactors: LaneArray) -> None:
        """Add the cofactors of the packed matrices to those of their source, and clear them."""
        if not self._has_partners:
            self._team.share(_unpack, self._count, 4, self._routes, packed, cofactors)
        elif self._staging is None:
            # On one thread, as two quark sites add to each item.
            _unpack(0, 0, self._count, self._routes, packed, cofactors)
        else:
            self._staging.data[:] = 0
            _unpack(0, 0, self._count, self._routes, packed, self._staging)
            self._halo.add_to_owners(self._staging)
            self._layout.owned_part(cofactors)[:] += self._holder.owned_part(self._staging)
