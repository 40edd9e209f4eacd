"""A quark action is a list of hops, as a gauge action is a list of loops.

    a_t M = a_t m + Σ_hops [Γ Σ c U(path) + γ5 Γ† γ5 Σ c U(path)†] + a constant,

where the constant makes the free quark massless at m = 0, and the links may first be smeared. On
an anisotropic lattice spatial hops are divided by χ, so that the speed of light is 1 at tree level.
"""

from collections.abc import Iterator
from itertools import combinations, permutations, product
from typing import Literal, NamedTuple

from tadcli.theory.paths import AXES, TIME, Path, Site, displacement, rectangle
from tadcli.theory.quarks import BareQuark, Quark

#: Paths from one site to another, each with its weight c.
Paths = tuple[tuple[Path, float], ...]


class Hop(NamedTuple):
    """Γ = scalar + gamma · (the product of γ_μ over `axes`). The reverse hop has −gamma."""

    axes: tuple[int, ...]
    scalar: float
    gamma: float
    paths: Paths

    @property
    def displacement(self) -> Site:
        return displacement(self.paths[0][0])


class Smearing(NamedTuple):
    """Each link is replaced, `steps` times, by the sum over its axis's `links`, made unitary.

    "stout" does that with Morningstar and Peardon's exponential, and "polar" as V (V†V)^(−1/2).
    """

    links: tuple[Paths, ...]
    projection: Literal["stout", "polar"]
    steps: int = 1


def _staples(axis: int, sideways: int, among: range = AXES) -> Iterator[Path]:
    """The detours around a link that step aside in `sideways` different directions."""
    for others in permutations([other + 1 for other in among if other != axis], sideways):
        for signs in product((1, -1), repeat=sideways):
            out = tuple(sign * other for sign, other in zip(signs, others, strict=True))
            yield (*out, axis + 1, *(-step for step in reversed(out)))


def _fat_link(axis: int, single: float, lepage: float) -> Paths:
    """Staples of 3, 5 and 7 links, which keep gluons with a momentum π from changing the taste."""
    paths: list[tuple[Path, float]] = [((axis + 1,), single)]
    for sideways, weight in ((1, 1 / 16), (2, 1 / 64), (3, 1 / 384)):
        paths += [(staple, weight) for staple in _staples(axis, sideways)]
    if lepage:
        paths += [((out, out, step, back, back), lepage) for out, step, back in _staples(axis, 1)]
    return tuple(paths)


def clover_leaves(mu: int, nu: int) -> Paths:
    """Q: the four plaquettes round a site, each turning from axis μ to axis ν."""
    a, b = mu + 1, nu + 1
    return tuple((rectangle(*sides), 1.0) for sides in ((a, b), (b, -a), (-a, -b), (-b, a)))


def link_paths(quark: BareQuark, axis: int) -> tuple[Paths, ...]:
    """What stands for the link in the hop to the next site, and in the Naik hop if there is one."""
    link = (axis + 1,)
    if quark.action not in ("asqtad", "hisq"):
        return (((link, 1.0),),)
    single, lepage = (1 + quark.epsilon / 8, -1 / 8) if quark.action == "hisq" else (5 / 8, -1 / 16)
    return tuple(
        tuple((path, weight / quark.u0 ** (len(path) - 1)) for path, weight in paths)
        for paths in (_fat_link(axis, single, lepage), ((link * 3, -(1 + quark.epsilon) / 24),))
    )


def hops(quark: Quark | BareQuark, chi: float = 1.0) -> tuple[Hop, ...]:
    """The forward hops. Staggered quarks are given as naive ones, which have 16 flavours.

    A `Quark` is taken at tree level, and a `BareQuark` has its anisotropy already.
    """
    bare = quark.at_tree_level(chi) if isinstance(quark, Quark) else quark
    found = []
    for axis in AXES:
        half = 0.5 if axis == TIME else 0.5 * bare.spatial_weight
        scalar = 0.0 if bare.is_staggered else -half
        found += [Hop((axis,), scalar, half, paths) for paths in link_paths(bare, axis)]
    for mu, nu in combinations(AXES, 2) if any(bare.clover) else ():
        found.append(Hop((mu, nu), 0.0, -bare.clover[nu == TIME] / 16, clover_leaves(mu, nu)))
    return tuple(found)


def _stout_link(axis: int, rho: float, among: range) -> Paths:
    staples = list(_staples(axis, 1, among)) if axis in among else []
    return (((axis + 1,), 1 - rho * len(staples)), *((staple, rho) for staple in staples))


def smearings(quark: Quark | BareQuark) -> tuple[Smearing, ...]:
    """What is done to the links, in order, before the hops use them. χ plays no part."""
    found, (rho, steps, smeared) = [], quark.stout
    if steps:
        among = range(TIME) if smeared == "spatial" else AXES
        found.append(
            Smearing(tuple(_stout_link(axis, rho, among) for axis in AXES), "stout", steps)
        )
    if quark.action == "hisq":
        found.append(Smearing(tuple(_fat_link(axis, 1 / 8, 0) for axis in AXES), "polar"))
    return tuple(found)
