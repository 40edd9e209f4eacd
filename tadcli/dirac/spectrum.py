"""Intervals that hold the eigenvalues of an operator."""

import math
from typing import NamedTuple

# The room that a range leaves below and above the eigenvalues that were met.
_BELOW, _ABOVE = 4.0, 1.2
_RISING_EVERY = 8


class Range(NamedTuple):
    low: float
    high: float

    def __or__(self, other: "Range") -> "Range":
        return Range(min(self.low, other.low), max(self.high, other.high))

    def holds(self, other: "Range") -> bool:
        """Rounding can make an eigenvalue of zero come out negative."""
        return self.low <= max(other.low, 0) and other.high <= self.high

    def with_margins(self) -> "Range":
        """In powers of two, so that few functions are needed and no last bit matters."""
        low = max(self.low, 1e-16 * self.high)
        return Range(
            2.0 ** math.floor(math.log2(low / _BELOW)),
            2.0 ** math.ceil(math.log2(self.high * _ABOVE)),
        )

    def following(self, met: "Range", trajectory: int) -> "Range":
        """A range for the next field. The lowest eigenvalue fluctuates, so `low` rises slowly.

        One exceptional field cannot take it far down.
        """
        wanted = met.with_margins()
        room = 2 if trajectory % _RISING_EVERY == 0 else 8
        if wanted.low > room * self.low:
            return Range(2 * self.low, wanted.high)
        return Range(min(self.low, max(wanted.low, self.low / 4)), wanted.high)
