"""The matrices in the Dirac operators of a sea of quarks. All ranks must call."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations
from typing import NamedTuple

from tadcli.dirac.smearing.circuit import Circuit, Slots, along, itself
from tadcli.dirac.smearing.levels import fat_links, smeared
from tadcli.dirac.smearing.pool import Pool
from tadcli.lattice.lanes import LaneArray
from tadcli.lattice.layout import Layout
from tadcli.lattice.programs.products import Words
from tadcli.theory.paths import AXES
from tadcli.theory.quark_hops import Smearing, clover_leaves, link_paths, smearings
from tadcli.theory.quarks import BareQuark


class Links(NamedTuple):
    """Matrices on the owned sites, with their paths' weights but no phases, signs or anisotropy.

    `near` and `far` go one and three sites along each axis, and have item 4 × held index + axis.
    `clover` has the four leaves Q_μν for each μ < ν, as item 6 × held index + plane.
    """

    near: LaneArray
    far: LaneArray | None = None
    clover: LaneArray | None = None


def _paths_only(quark: BareQuark) -> BareQuark:
    """What is left of a quark once all is dropped that its `Links` do not depend on."""
    clover = (float(any(quark.clover)),) * 2
    return replace(quark, flavours=1, mass=0.0, spatial_weight=1.0, clover=clover)


def _words(circuit: Circuit, quarks: Sequence[BareQuark]) -> list[dict[str, Sequence[Words]]]:
    """The words of each quark's `Links`. The levels that quarks share enter the circuit once."""

    @cache
    def links_after(steps: tuple[Smearing, ...]) -> Slots:
        return tuple(smeared(circuit, links_after(steps[:-1]), steps[-1])) if steps else AXES

    @cache
    def improved(quark: BareQuark) -> tuple[Slots, Slots]:
        links = links_after(smearings(quark))
        fat = fat_links(circuit, links, link_paths(quark, 0)[0])
        naik = [along(link_paths(quark, axis)[1], links) for axis in AXES]
        return circuit.sums(fat), circuit.sums(naik)

    def words(quark: BareQuark) -> dict[str, Sequence[Words]]:
        links, paths = links_after(smearings(quark)), link_paths(quark, 0)
        if len(paths) == 1:
            found: dict[str, Sequence[Words]] = {"near": [[itself(link)] for link in links]}
            if any(quark.clover):
                found["clover"] = [along(clover_leaves(*p), links) for p in combinations(AXES, 2)]
            return found
        # ε changes only the weights of the straight paths, each the first of its list.
        plain = replace(quark, epsilon=0.0)
        (single, naik), (fat, long) = (each[0][1] for each in paths), improved(plain)
        plain_single, plain_naik = (each[0][1] for each in link_paths(plain, 0))
        near = [[itself(fat[a]), itself(links[a], single - plain_single)] for a in AXES]
        return {
            "near": [[term for term in terms if term[0]] for terms in near],
            "far": [[itself(slot, naik / plain_naik)] for slot in long],
        }

    return [words(quark) for quark in quarks]


class QuarkLinks:
    """Quarks that differ only in mass or in coefficients share one `Links`.

    `version` counts the updates. A force adds to `cofactors`, and `pull_back` then turns them into
    the cofactors of the gauge field.
    """

    def __init__(self, layout: Layout, quarks: Sequence[BareQuark]) -> None:
        self._layout, self._circuit, self.version = layout, Circuit(), 0
        kinds = list(dict.fromkeys(map(_paths_only, quarks)))
        self._links: dict[BareQuark, Links] = {}
        for kind, words in zip(kinds, _words(self._circuit, kinds), strict=True):
            arrays = {
                name: layout.matrices(len(it) * layout.held_count) for name, it in words.items()
            }
            for name, array in arrays.items():
                self._circuit.output(words[name], array)
            self._links[kind] = Links(**arrays)
        self._link_cofactors = layout.matrices(4 * layout.held_count)
        self._cofactors = {
            array: layout.matrices(len(array))
            for links in self._links.values()
            for array in links
            if array
        }
        self._reversal = self._circuit.reversal(self._cofactors, self._link_cofactors)
        self._pools: dict[bool, Pool] = {}
        self._runs: dict[tuple[bool, Circuit], Callable[[], None]] = {}
        self._single = False
        self._pool()

    def of(self, quark: BareQuark) -> Links:
        """Arrays that each `update` overwrites."""
        return self._links[_paths_only(quark)]

    def update(self, links: LaneArray, single: bool = False) -> None:
        """With `single` the work is done in single precision, and so is that of `pull_back`."""
        self._single = single
        self._pool().load(links)
        self._run(self._circuit)
        self.version += 1

    def cofactors(self, quark: BareQuark) -> Links:
        """Arrays to which to add S, where the action changes by Re Tr(S dX) for each X in `of`."""
        return Links._make(array and self._cofactors[array] for array in self.of(quark))

    def pull_back(self) -> LaneArray:
        """S of the links of the last `update`, of which 𝒜[U S] is right. It clears `cofactors`."""
        self._run(self._reversal)
        return self._link_cofactors

    def _pool(self) -> Pool:
        """Memory that is never written to, such as that of unused cofactors, costs nothing."""
        if self._single not in self._pools:
            self._pools[self._single] = Pool(self._layout, self._reversal.slots, self._single)
        return self._pools[self._single]

    def _run(self, circuit: Circuit) -> None:
        if (key := (self._single, circuit)) not in self._runs:
            self._runs[key] = self._pool().bound(circuit.steps)
        self._runs[key]()
