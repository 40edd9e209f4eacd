"""Fast Fourier transforms of the common short lengths, unrolled into straight-line code."""

import cmath
from collections.abc import Sequence
from functools import partial

from tadcli.lattice.lanes import Complex, Kind, LaneArray, Memory, Scalar, kernel, switch, traced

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
def _sectors(array: Memory) -> int:
    return array.kind.width // 2


@traced
def _transform_sector(
    case: Scalar,
    sector: Scalar,
    source: Memory,
    source_first: Scalar,
    source_stride: Scalar,
    target: Memory,
    target_first: Scalar,
    target_stride: Scalar,
) -> None:
    kind, sectors = Kind("complex", single=source.kind.single), _sectors(source)
    given, found = Memory(source.pointer, kind), Memory(target.pointer, kind)

    def transform(length: int) -> float:
        values = [
            given[(source_first + j * source_stride) * sectors + sector] for j in range(length)
        ]
        for q, value in enumerate(_fft(values)):
            found[(target_first + q * target_stride) * sectors + sector] = value
        return 0.0

    switch(case, [partial(transform, length) for length in UNROLLED_LENGTHS])


@kernel
def unrolled_case(length: int) -> int:
    """The place of a length in UNROLLED_LENGTHS, or −1."""
    for case, unrolled in enumerate(UNROLLED_LENGTHS):
        if unrolled == length:
            return case
    return -1


@kernel
def transform_unrolled(
    case: int, source: LaneArray, read: Span, target: LaneArray, to: Span
) -> None:
    """The unnormalised transform, with exp(−2πi qj/n), of each complex number in the items."""
    for sector in range(_sectors(source)):
        _transform_sector(case, sector, source, read[0], read[1], target, to[0], to[1])
