"""What solvers and determinants know of a Dirac operator M: a positive K on the even sites.

    staggered          K = −D_eo D_oe              det M = det(K + m²)
    Wilson and clover  K = Q², Q = γ5 (A_e − H A_o⁻¹ H)    det M = det A_o det Q

An operator follows its `QuarkLinks`: it repacks them when they have changed. All ranks must call.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from tadcli.dirac.hopping import Stencil, hop
from tadcli.dirac.packed_links import PackedLinks
from tadcli.dirac.sites import EVEN, ODD
from tadcli.lattice.lanes import Kind, LaneArray, bundled


class Operator(ABC):
    #: How often `apply` is repeated to give K.
    stages: int
    spins: int

    def __init__(self, links: PackedLinks, name: str) -> None:
        self.links, self.sites, self._name = links, links.sites, name
        #: The cost of the hops onto a site, in matrix products.
        self.products = 8
        layout, owned = self.sites.layout, self.sites.owned_count
        self._cofactors = [layout.matrices(4 * owned, True) for _ in self.sites.distances]
        self._leaf_cofactors = layout.matrices(links.leaf_count, True)
        self._stencils: dict[bool, tuple[int, Stencil]] = {}

    def __str__(self) -> str:
        return self._name

    def kind(self, single: bool = False) -> Kind:
        return Kind("vector", 2 * self.spins * self.sites.layout.colours, single)

    def field(self, single: bool = False) -> LaneArray:
        return LaneArray(self.kind(single), self.sites.held_count)

    def stencil(self, single: bool) -> Stencil:
        version, stencil = self._stencils.get(single, (None, None))
        if stencil is None or version != self.links.version:
            sites, links = self.sites, self.links.hops(single)
            table, blocks = sites.neighbours.ctypes.data, self._blocks(single)
            stencil = stencil or bundled(Stencil(table, sites.even_count, links, blocks))
            self._stencils[single] = self.links.version, stencil
        return stencil

    def hop(self, parity: int, source: LaneArray, target: LaneArray) -> None:
        """Fill the target's sites of one parity, as `hopping` describes."""
        stencil, (first, count) = self.stencil(source.kind.single), self.sites.span(parity)
        self.sites.halos[1 - parity].fill(source)
        self.sites.team.share(hop, count, self.products, first, stencil, source, target)

    def apply(self, source: LaneArray, target: LaneArray) -> None:
        """K for staggered quarks, and Q for the others. It fills the source's odd sites."""
        self.hop(ODD, source, source)
        self.hop(EVEN, source, target)

    def log_det_odd(self) -> float:
        """log det A_o, which is NaN if A is not positive."""
        return 0.0

    @abstractmethod
    def _blocks(self, single: bool) -> LaneArray:
        """The same array each time, brought up to date."""

    @abstractmethod
    def add_derivative(self, fields: Sequence[LaneArray], weights: Sequence[float]) -> None:
        """Add the cofactors of Σ weight x† K x, at fixed fields x in single precision."""

    def add_local_derivative(self, weight: float) -> None:  # noqa: B027
        """Add those of weight × log det A_o. It must come last before `hand_back`."""

    def hand_back(self) -> None:
        """Add the cofactors to those of the `QuarkLinks`, and clear them."""
        self.links.hand_back(self._cofactors, self._leaf_cofactors)

    @abstractmethod
    def shift(self, mass: float) -> float:
        """What a quark of this mass adds to K."""

    @abstractmethod
    def propagated(self, solution: LaneArray, mass: float) -> LaneArray:
        """M⁻¹ η up to signs of whole sites, from (K + shift)⁻¹ η.

        η lies on even sites and has one chirality.
        """
