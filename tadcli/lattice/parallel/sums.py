"""Sums that are the same, to the last bit, however their terms are spread over ranks.

The terms are rounded to a common grid about 2^−62 of the largest possible total, and then add
exactly as integers. All ranks must call.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.lanes import kernel
from tadcli.runtime.ranks import Ranks

_MAGNITUDE = 2**63 - 1


@kernel
def _find_largest(rows: NDArray, largest: NDArray) -> None:
    for index, row in enumerate(rows):
        # As integers the magnitudes keep their order, with NaN above all, and the loop vectorises.
        most = 0
        for place in range(len(row)):
            most = max(most, int(np.float64(row[place]).view(np.int64)) & _MAGNITUDE)
        magnitude = np.int64(most).view(np.float64)
        largest[index] = magnitude if math.isfinite(magnitude) else math.inf


@kernel
def _add_in_steps(
    rows: NDArray, largest: NDArray, bits: int, steps: NDArray, unit: NDArray
) -> None:
    for index, row in enumerate(rows):
        per_unit = math.ldexp(1.0, min(bits - math.frexp(largest[index])[1], 1000))
        total = 0
        for place in range(len(row)):
            total += int(np.rint(row[place] * per_unit))
        steps[index] = total
        unit[index] = 1 / per_unit if math.isfinite(largest[index]) else math.nan


@kernel
def sum_alone(rows: NDArray, bits: int, steps: NDArray, sums: NDArray) -> None:
    """`exact_sums` for a kernel on a single rank. `steps` is room for an integer per row."""
    _find_largest(rows, sums)
    _add_in_steps(rows, sums, bits, steps, sums)
    for index in range(len(sums)):
        sums[index] *= steps[index]


def sum_bits(count: int) -> int:
    """How many bits each of so many terms keeps."""
    return 62 - count.bit_length()


def exact_sums(rows: NDArray[np.float64], count: int, ranks: Ranks) -> NDArray[np.float64]:
    """The sum of each row, which has `count` terms on all the ranks together."""
    unit, steps, bits = np.empty(len(rows)), np.empty(len(rows), np.int64), sum_bits(count)
    if ranks.size == 1:
        sum_alone(rows, bits, steps, unit)
        return unit
    largest = np.empty(len(rows))
    _find_largest(rows, largest)
    ranks.reduce_in_place(largest, "MAX")
    _add_in_steps(rows, largest, bits, steps, unit)
    ranks.reduce_in_place(steps, "SUM")
    return steps * unit
