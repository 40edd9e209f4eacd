"""Whether the rounds bear out the solution that was fitted to them."""

from collections.abc import Sequence

import numpy as np

from tadcli.series.boosted import Array
from tadcli.tuning.pace import pace_of
from tadcli.tuning.solution import TunedFactors
from tadcli.tuning.target import Round, Target
from tadcli.tuning.volume import volume_effect

#: As a share of 1 − u: nearer than this, the response to the factors is linear enough.
NEAR = 0.02
# In standard deviations: how near the answer a round's factors must be, and what it measures.
_AT_ANSWER, _REPRODUCED = 2.0, 3.5


def _distances(target: Target, rounds: Sequence[Round], answer: Array) -> Array:
    return np.abs([each.factors for each in rounds] - answer) * target.has_effect(answer)


def linear_rounds(target: Target, rounds: Sequence[Round], tuned: TunedFactors) -> list[int]:
    """The rounds on the last lattice that are `NEAR` the last round, which is one of them."""
    last = np.array(rounds[-1].factors)
    responses = _distances(target, rounds, last) @ np.abs(tuned.slope).T
    is_near = responses.max(axis=1) <= NEAR * np.abs(1 - last).max()
    return [i for i, each in enumerate(rounds) if is_near[i] and each.size == rounds[-1].size]


def specific_heat(
    target: Target, rounds: Sequence[Round], tuned: TunedFactors, chosen: Sequence[int]
) -> float:
    """The variance of the action in the chosen rounds, over that of a free field, or else 0."""
    kept = [rounds[i].actions[-len(tuned.scatter.samples[i]) :] for i in chosen]
    residuals = [value for each in filter(None, kept) for value in np.subtract(each, np.mean(each))]
    # Each of a site's 3 (N² − 1) transverse modes adds ½ to the variance.
    free = 1.5 * (target.action.colours**2 - 1)
    return rounds[-1].volume * float(np.mean(np.square(residuals or 0))) / free


def is_confirmed(
    target: Target, rounds: Sequence[Round], tuned: TunedFactors, precision: float
) -> bool:
    """Whether enough measurements on the last lattice had the answer as input, and returned it."""
    answer, last = tuned.factors, rounds[-1]
    distances = _distances(target, rounds, answer)
    # An error far inside the precision need not be matched, unless the response is steep.
    within_errors = (distances / tuned.errors()).max(axis=1) <= _AT_ANSWER
    moves = np.maximum(distances, distances @ np.abs(tuned.slope).T)
    is_near = within_errors | (moves.max(axis=1) <= precision / 2)
    chosen = [
        index
        for index, each in enumerate(rounds)
        if is_near[index] and each.size == last.size and not each.is_pilot
    ]
    counts = [len(tuned.scatter.samples[index]) for index in chosen]
    if sum(counts) < pace_of(target, answer).fewest / 4:
        return False
    samples = np.concatenate([tuned.scatter.samples[index] for index in chosen])
    returned = target.mean(samples) - volume_effect(target, answer, last).shift
    noise = np.sqrt(np.diag(tuned.scatter.covariance) / (last.volume * len(samples)))
    off_answer = (np.abs(tuned.slope) + tuned.slope_error) @ np.average(
        distances[chosen], 0, counts
    )
    allowed = _REPRODUCED * np.hypot(noise, tuned.errors("volume", "method")) + off_answer
    return bool(np.all(np.abs(returned - answer) <= allowed))
