"""The factors for a chain's next round, on its own lattice."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.chains.recipe import Factors, Recipe
from tadcli.statistics.fixed_point import Neighbourhood, Trial, fixed_point
from tadcli.theory.unknowns import Unknowns

# Factors are kept short enough to be quoted in full.
DECIMALS = 7
_LARGEST_CHANGE = 0.1
# The relative error of `Unknowns.expected_slope`.
_SLOPE_ERROR = 2.0

Rounds = Sequence[Mapping[str, float]]


def next_factors(
    recipe: Recipe, given: Factors, measured: Factors, rounds: Rounds = (), error: float = 1e-7
) -> Factors:
    """The best estimate of the self-consistent factors, or a bounded step towards it.

    `rounds` are those so far, this one included. `error` is that of what this one `measured`.
    """
    unknowns = Unknowns(recipe.theory)
    pairs = [((it["u_s_in"], it["u_t_in"]), (it["u_s"], it["u_t"])) for it in rounds]
    pairs = [*pairs[:-1], (given, measured)]
    # Each round is twice as long as the one before it.
    variances = error**2 * 2.0 ** np.arange(len(pairs))[::-1]
    unit = np.eye(len(unknowns.thin))
    trials = [
        Trial(unknowns.of_pair(np.array(v)), unknowns.of_pair(np.array(u)), variance * unit)
        for (v, u), variance in zip(pairs, variances, strict=True)
    ]

    def around(centre: NDArray[np.float64]) -> Neighbourhood:
        slope = unknowns.expected_slope(centre, trials[-1].returned)
        from_one = np.abs(1 - trials[-1].returned) + error
        reach = np.full_like(centre, from_one.max())
        return Neighbourhood(slope, (_SLOPE_ERROR * slope) ** 2, reach, from_one)

    u, largest = np.array(given), _LARGEST_CHANGE * min(given)
    solution = unknowns.pair(fixed_point(trials, around, largest).values)
    u_s, u_t = np.where(recipe.tuned, np.clip(solution, u - largest, u + largest), u).round(
        DECIMALS
    )
    return float(u_s), float(u_t)
