"""Fast Fourier transforms of the common short lengths, unrolled into straight-line code."""

import cmath
from collections.abc import Sequence
from functools import partial

from tadcli.lattice.lanes import Complex, Kind, Memory, Scalar, kernel, traced
from tadcli.lattice.lanes.memory import branch, loop

UNROLLED_LENGTHS = 2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32

#: Items of an array: the first, and the stride.
Span = tuple[int, int]


def _root(power: int, length: int) -> Complex:
    """exp(−2πi power/length), with exact zeros, which cost nothing."""
    root = cmath.exp(-2j * cmath.pi * (power % length) / length)
    return Complex(*(part if abs(part) > 1e-12 else 0.0 for part in (root.real, root.imag)))


def _fft(values: Sequence[Complex]) -> list[Complex]:
    """Σ_j exp(−2πi qj/n) values[j] for each q, by Cooley and Tukey's decimation."""
    n = len(values)
    if n == 1:
        return list(values)
    radix = next(factor for factor in range(2, n + 1) if n % factor == 0)
    parts = [_fft(values[first::radix]) for first in range(radix)]
    return [
        Complex.dot(
            (_root(r * q, n) for r in range(radix)), (part[q % len(part)] for part in parts)
        )
        for q in range(n)
    ]


@traced
def transform_unrolled(
    case: Scalar, source: Memory, read: tuple[Scalar, ...], target: Memory, to: tuple[Scalar, ...]
) -> None:
    """The unnormalised transform, with exp(−2πi qj/n), of each complex number in two `Span`s."""
    kind, sectors = Kind("complex", single=source.kind.single), source.kind.width // 2
    given, found = Memory(source.pointer, kind), Memory(target.pointer, kind)

    def transform(length: int) -> None:
        # Around the branch, this loop would work out the addresses of every length on each call.
        with loop(sectors) as sector:
            values = [given[(read[0] + j * read[1]) * sectors + sector] for j in range(length)]
            for q, value in enumerate(_fft(values)):
                found[(to[0] + q * to[1]) * sectors + sector] = value

    branch(case, [partial(transform, length) for length in UNROLLED_LENGTHS])


@kernel
def unrolled_case(length: int) -> int:
    """The place of a length in UNROLLED_LENGTHS, or −1."""
    for case, unrolled in enumerate(UNROLLED_LENGTHS):
        if unrolled == length:
            return case
    return -1
