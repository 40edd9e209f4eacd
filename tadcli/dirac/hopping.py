"""The kernel in which nearly all of a solver's time goes: the hops onto the sites of one parity.

The packed links L hold every weight and sign, and each serves the hop ahead and the hop back.

    staggered         (H ψ)(x) = Σ L(x) ψ(x + d) + L(x − d)† ψ(x − d)
    Wilson and clover (H ψ)(x) = Σ (1 − γ_μ) L(x) ψ(x + μ) + (1 + γ_μ) L(x − μ)† ψ(x − μ)

For staggered quarks a site gets H ψ. For the others an odd site gets A⁻¹ H ψ, and an even one
γ5 (A ψ − H ψ), where A is the mass and the clover term.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from tadcli.dirac import pairs
from tadcli.dirac.clover import unpacked_block
from tadcli.dirac.pairs import Pair
from tadcli.dirac.spin import SIGMAS, halves, projected, rotated
from tadcli.lattice.lanes import LaneArray, Matrix, Memory, Real, Scalar, kernel, traced
from tadcli.lattice.lanes.memory import branch
from tadcli.lattice.lanes.tensors import each_real
from tadcli.theory.paths import AXES


class Stencil(NamedTuple):
    """An operator in one precision, as the kernels see it."""

    #: The address of `QuarkSites.neighbours`.
    neighbours: int
    even_count: int
    #: For each distance, four links per held site.
    links: tuple[LaneArray, ...]
    #: Two per site: A on even sites and A⁻¹ on odd ones. Staggered quarks have none.
    blocks: LaneArray


def _multiplied(matrix: Matrix, numbers: Sequence[Pair]) -> list[Pair]:
    """The matrix times each of the vectors that follow each other in `numbers`."""
    wide = each_real(lambda x: pairs.doubled(x) if isinstance(x, Real) else x, matrix)
    real, imaginary = (
        [[getattr(z, part) for z in row] for row in wide.rows] for part in ("re", "im")
    )
    return [
        pair
        for first in range(0, len(numbers), matrix.size)
        for pair in pairs.product(real, imaginary, numbers[first : first + matrix.size])
    ]


def _hops(table: Scalar, links: Sequence[Memory], source: Memory, site: Scalar) -> list[Pair]:
    has_spin = source.kind.width > 2 * links[0].kind.size
    total: list[Any] = [0.0] * (source.kind.width // 2)
    for distance, matrices in enumerate(links):
        for axis in AXES:
            for is_behind, sign in enumerate((-1, 1)):
                place = (site * len(links) + distance) * 8 + (2 * axis + is_behind)
                there, is_flipped = pairs.neighbour(table, place, axis)
                term = pairs.load(source, there)
                if has_spin:
                    term = projected(axis, sign, term, pairs.times)
                if is_behind:
                    term = _multiplied(matrices[4 * there + axis].H, term)
                    term = pairs.flipped_if(is_flipped, axis, term)
                else:
                    term = pairs.flipped_if(is_flipped, axis, term)
                    term = _multiplied(matrices[4 * site + axis], term)
                term = [Real(pair.value) for pair in term]
                if has_spin:
                    term += rotated(sign * SIGMAS[axis].conj().T, term, pairs.times)
                total = [a + b for a, b in zip(total, term, strict=True)]
    return total


@traced
def _hop_onto(
    table: Scalar,
    links: tuple[Memory, ...],
    blocks: Memory,
    source: Memory,
    target: Memory,
    site: Scalar,
    parity: Scalar,
) -> None:
    hopped = _hops(table, links, source, site)
    if len(hopped) == links[0].kind.size:
        pairs.store(target, site, hopped)
        return

    def local(spinor: Sequence[Pair]) -> list[Pair]:
        return [
            pair
            for chirality, half in enumerate(halves(spinor))
            for pair in _multiplied(unpacked_block(blocks[2 * site + chirality]), half)
        ]

    def on_even() -> None:
        own = local(pairs.load(source, site))
        upper, lower = halves(list(zip(own, hopped, strict=True)))
        pairs.store(target, site, [a - h for a, h in upper] + [h - a for a, h in lower])

    branch(parity, [on_even, lambda: pairs.store(target, site, local(hopped))])


@kernel
def hop(
    worker: int,
    start: int,
    stop: int,
    first: int,
    stencil: Stencil,
    source: LaneArray,
    target: LaneArray,
) -> None:
    """Fill the sites of one parity, which begin at `first`. The two fields may be the same."""
    table, even_count, links, blocks = stencil
    for site in range(first + start, first + stop):
        _hop_onto(table, links, blocks, source, target, site, int(site >= even_count))
