"""The paths of `theory.quark_hops` as levels of a circuit."""

from collections.abc import Sequence
from itertools import permutations

from tadcli.dirac.smearing.circuit import Circuit, Slots, along, itself
from tadcli.dirac.smearing.projections import POLAR, STOUT
from tadcli.lattice.programs.products import Word, Words
from tadcli.theory.paths import AXES
from tadcli.theory.quark_hops import Paths, Smearing


def _staples(links: Slots, axis: int, side: int, middle: int, weight: float = 1.0) -> Words:
    """S_side X: the two staples that go round through the field X in the slot `middle`."""
    fields = [middle if each == axis else links[each] for each in AXES]
    return along(tuple(((out, axis + 1, -out), weight) for out in (side + 1, -side - 1)), fields)


def fat_links(circuit: Circuit, links: Slots, paths: Paths) -> list[Words]:
    """The words of each axis's fat link, given the paths of axis 0, for unitary links.

    By Horner's rule the staples of 3, 5 and 7 links cost 48 products in all:

        A_σ = c5 U + c7 S_σ U,   B_ν = c3 U + Σ_ρ S_ρ A_σ,   X = c1 U + Σ_ν S_ν B_ν.

    Lepage's staples come free, as they are S_ν S_ν U − 2U.
    """
    weights = dict(paths)
    c1, c3, c5, c7, lepage = (
        weights.get((*out, 1, *(-step for step in reversed(out))), 0.0)
        for out in ((), (2,), (2, 3), (2, 3, 4), (2, 2))
    )
    planes = list(permutations(AXES, 2))

    def level(words: Sequence[Words]) -> dict[tuple[int, ...], int]:
        return dict(zip(planes, circuit.sums(words), strict=True))

    def middle(mu: int, nu: int) -> Words:
        words = [itself(links[mu], c3 - lepage * c5 / c7)]
        for rho, sigma in permutations(sorted({*AXES} - {mu, nu})):
            words += _staples(links, mu, rho, inner[mu, sigma])
        return [*words, itself(inner[mu, nu], lepage / c7)] if lepage else words

    inner = level(
        [[itself(links[mu], c5), *_staples(links, mu, nu, links[mu], c7)] for mu, nu in planes]
    )
    outer = level([middle(mu, nu) for mu, nu in planes])
    fat: list[list[tuple[float, Word]]] = [[itself(link, c1 - 6 * lepage)] for link in links]
    for mu, nu in planes:
        fat[mu] += _staples(links, mu, nu, outer[mu, nu])
    return list(fat)


def smeared(circuit: Circuit, links: Slots, smearing: Smearing) -> Slots:
    """The slots of the links after all the steps of a smearing."""
    for _ in range(smearing.steps):
        if smearing.projection == "polar":
            links = circuit.projected(
                POLAR, circuit.sums(fat_links(circuit, links, smearing.links[0]))
            )
            continue
        axes = [axis for axis in AXES if len(smearing.links[axis]) > 1]
        # The link's own term does not change 𝒜[V U†].
        staples = circuit.sums([along(smearing.links[axis][1:], links) for axis in axes])
        new = circuit.projected(STOUT, staples, [links[axis] for axis in axes])
        links = [new[axes.index(axis)] if axis in axes else links[axis] for axis in AXES]
    return links
