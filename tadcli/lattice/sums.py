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
def _largest(terms: NDArray) -> float:
    largest, check = 0.0, 0.0
    for term in terms:
        largest, check = max(largest, abs(term)), check + term
    return largest if math.isfinite(check) else math.inf


@kernel
def _in_steps(terms: NDArray, steps_per_unit: float) -> int:
    total = 0
    for term in terms:
        total += int(np.rint(term * steps_per_unit))
    return total


def exact_sums(rows: NDArray[np.float64], count: int, ranks: Ranks) -> list[float]:
    """The sum of each row, which has `count` terms on all the ranks together."""
    largest = list(map(max, zip(*ranks.allgather([_largest(row) for row in rows]), strict=True)))
    scales = [2.0 ** min(62 - count.bit_length() - math.frexp(each)[1], 1000) for each in largest]
    steps = ranks.allgather(list(map(_in_steps, rows, scales)))
    return [
        sum(parts) / scale if math.isfinite(each) else math.nan
        for *parts, scale, each in zip(*steps, scales, largest, strict=True)
    ]
