"""Sums that are the same, to the last bit, however their terms are spread over ranks.

The terms are rounded to a common grid about 2^−62 of the largest possible total, and then add
exactly as integers. All ranks must call.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.lanes import kernel
from tadcli.runtime.ranks import Ranks


@kernel
def _find_largest(rows: NDArray, largest: NDArray) -> None:
    for index, row in enumerate(rows):
        most, check = 0.0, 0.0
        for term in row:
            most, check = max(most, abs(term)), check + term
        largest[index] = most if math.isfinite(check) else math.inf


@kernel
def _add_in_steps(
    rows: NDArray, largest: NDArray, bits: int, steps: NDArray, unit: NDArray
) -> None:
    for index, row in enumerate(rows):
        per_unit = math.ldexp(1.0, min(bits - math.frexp(largest[index])[1], 1000))
        total = 0
        for term in row:
            total += int(np.rint(term * per_unit))
        steps[index] = total
        unit[index] = 1 / per_unit if math.isfinite(largest[index]) else math.nan


def exact_sums(rows: NDArray[np.float64], count: int, ranks: Ranks) -> NDArray[np.float64]:
    """The sum of each row, which has `count` terms on all the ranks together."""
    largest, unit, steps = np.empty(len(rows)), np.empty(len(rows)), np.empty(len(rows), np.int64)
    _find_largest(rows, largest)
    ranks.reduce_in_place(largest, "MAX")
    _add_in_steps(rows, largest, 62 - count.bit_length(), steps, unit)
    ranks.reduce_in_place(steps, "SUM")
    return steps * unit
