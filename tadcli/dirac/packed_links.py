"""A quark action's links in the quarks' lanes, with every weight and sign in them.

Staggered links also get the parity of their site, which makes the hopping term Hermitian.
All ranks must call.
"""

from collections.abc import Sequence
from threading import Lock

import numpy as np
from numpy.typing import NDArray

from tadcli.dirac.clover import PLANES
from tadcli.dirac.repacking import Repacking
from tadcli.dirac.sites import QuarkSites
from tadcli.dirac.smearing import QuarkLinks
from tadcli.lattice.lanes import LaneArray
from tadcli.lattice.layout import Layout
from tadcli.lattice.parallel.halo import Halo
from tadcli.theory.paths import TIME
from tadcli.theory.quarks import BareQuark

_NAIK_DISTANCE = 3


def _link_factors(sites: QuarkSites, quark: BareQuark, distance: int) -> NDArray[np.float64]:
    """Shaped (owned site, the kernels' axis, lane)."""
    points, factors = sites.coordinates(), []
    for axis in sites.axes:
        # η_μ counts the coordinates before the axis, and with the parity that leaves the others.
        signs = points[..., axis:].sum(axis=-1) * quark.is_staggered
        if axis == TIME:
            signs += (points[..., TIME] + distance) // sites.layout.size[TIME]
        factors.append((-1.0) ** signs * (0.5 if axis == TIME else 0.5 * quark.spatial_weight))
    return np.stack(factors, axis=1)


def _leaf_repacking(sites: QuarkSites, quark: BareQuark) -> Repacking:
    """Turning a plane over conjugates its leaves, which changes the sign of Q − Q†."""
    planes = [(sites.axes[mu], sites.axes[nu]) for mu, nu in PLANES]
    slots = [PLANES.index((min(plane), max(plane))) for plane in planes]
    factors = [np.sign(mu - nu) * quark.clover[TIME in (mu, nu)] / 16 for mu, nu in planes]
    return Repacking(sites, slots, np.array(factors)[:, None])


class PackedLinks:
    """Quarks that differ only in their mass can share one. Plain Wilson quarks have zero leaves."""

    def __init__(self, layout: Layout, source: QuarkLinks, quark: BareQuark) -> None:
        self._source, self.quark = source, quark
        links = source.of(quark)
        self._unpacked = [links.near] if links.far is None else [links.near, links.far]
        self.sites = sites = QuarkSites(layout, (1, _NAIK_DISTANCE)[: len(self._unpacked)])
        self._repackings = [
            Repacking(sites, sites.axes, _link_factors(sites, quark, d)) for d in sites.distances
        ]
        self._leaf_repacking = None if links.clover is None else _leaf_repacking(sites, quark)
        self._halo = Halo(sites, np.ones((sites.held_count, 4), bool))
        self.leaf_count = 0 if quark.is_staggered else len(PLANES) * sites.owned_count
        self._hops = {
            single: tuple(layout.matrices(4 * sites.held_count, single) for _ in sites.distances)
            for single in (False, True)
        }
        self._leaves = {
            single: layout.matrices(self.leaf_count, single) for single in (False, True)
        }
        self._versions: dict[bool, int] = {}
        self._updating = Lock()

    @property
    def version(self) -> int:
        return self._source.version

    def hops(self, single: bool) -> tuple[LaneArray, ...]:
        """For each distance, item 4 × held site + the kernels' axis."""
        with self._updating:
            self._update(single)
        return self._hops[single]

    def leaves(self, single: bool) -> LaneArray:
        """Item 6 × owned site + plane."""
        with self._updating:
            self._update(single)
        return self._leaves[single]

    def hand_back(self, cofactors: Sequence[LaneArray], leaf_cofactors: LaneArray) -> None:
        """Add the cofactors of `hops` and `leaves` to those of the `QuarkLinks`, and clear them."""
        near, far, clover = self._source.cofactors(self.quark)
        for repacking, packed, target in zip(
            self._repackings, cofactors, (near, far), strict=False
        ):
            assert target is not None
            repacking.add_back(packed, target)
        if self._leaf_repacking and clover is not None:
            self._leaf_repacking.add_back(leaf_cofactors, clover)

    def _update(self, single: bool) -> None:
        if self._versions.get(single) == self.version:
            return
        for repacking, links, packed in zip(
            self._repackings, self._unpacked, self._hops[single], strict=True
        ):
            repacking.pack(links, packed)
            self._halo.fill(packed)
        if self._leaf_repacking and (clover := self._source.of(self.quark).clover) is not None:
            self._leaf_repacking.pack(clover, self._leaves[single])
        self._versions[single] = self.version
