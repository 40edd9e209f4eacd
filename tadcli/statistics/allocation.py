"""How long to run each lattice, and whether to add a larger one, to reach an error soonest."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: The error of the result, given the statistical errors of the first few lattices.
ErrorModel = Callable[[NDArray[np.float64]], float]

_INCREMENT = 1.1
# A plan rests on noisy variances, so it is only followed this far before it is made again.
_MOST_GROWTH = 4
_MOST_NEW_LATTICES = 2
_MOST_INCREMENTS = 600
#: An error is not pursued to within this factor of what no statistics can remove.
OVER_FLOOR = 1.25


class Candidate(NamedTuple):
    """A lattice. `length` is the measurements made, or for a new one the fewest that it needs."""

    length: int
    #: The squared statistical error times the length.
    variance: float
    cost_per_measurement: float
    #: The measurements that a new lattice spends on thermalising.
    discarded: int


def _errors(lattices: Sequence[Candidate], lengths: NDArray) -> NDArray[np.float64]:
    return np.sqrt([lattice.variance for lattice in lattices] / lengths)


def _floor(lattices: Sequence[Candidate], error: ErrorModel) -> float:
    """The error after a hundred thousand times the statistics, which nobody will wait for."""
    return error(_errors(lattices, 1e5 * np.array([lattice.length for lattice in lattices])))


def _lengths_for(lattices: Sequence[Candidate], error: ErrorModel, goal: float) -> NDArray:
    """Lengthen, a little at a time, whichever lattice gains most for its cost."""
    lengths = np.array([lattice.length for lattice in lattices], float)
    costs = np.array([lattice.cost_per_measurement for lattice in lattices])
    for _ in range(_MOST_INCREMENTS):
        if (now := error(_errors(lattices, lengths))) <= goal:
            break
        trials = lengths * (1 + (_INCREMENT - 1) * np.eye(len(lengths)))
        gains = [now - error(_errors(lattices, trial)) for trial in trials]
        lengths = trials[np.argmax(gains / (lengths * costs))]
    return lengths


def next_lengths(
    lattices: Sequence[Candidate], started: int, error: ErrorModel, goal: float
) -> list[int]:
    """The lengths for the next round, of the `started` lattices and of any that should join them.

    They are the present lengths if the goal is met, or if these lattices can come no closer to it.
    """
    counts = range(started, min(started + _MOST_NEW_LATTICES, len(lattices)) + 1)
    goal = max(goal, OVER_FLOOR * _floor(lattices[: counts[-1]], error))

    def cost(lengths: NDArray) -> float:
        return sum(
            (length + lattice.discarded) * lattice.cost_per_measurement
            for length, lattice in zip(lengths, lattices, strict=False)
        )

    feasible = (lattices[:count] for count in counts if _floor(lattices[:count], error) < goal)
    best = min((_lengths_for(chosen, error, goal) for chosen in feasible), key=cost)
    return [
        math.ceil(min(length, lattice.length * (_MOST_GROWTH if index < started else 1)))
        for index, (length, lattice) in enumerate(zip(best, lattices, strict=False))
    ]
