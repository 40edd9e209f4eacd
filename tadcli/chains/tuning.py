"""One step towards tadpole factors that the simulation returns unchanged."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.chains.recipe import Factors, Recipe
from tadcli.theory.tadpole import mean_factor

# Factors are kept short enough to be quoted in full.
DECIMALS = 7
_LARGEST_CHANGE = 0.1
# The response to a smaller step is mostly noise.
_TELLING_STEP = 0.004
_MOST_DAMPING = 4.0

Rounds = Sequence[Mapping[str, float]]


def _softness(recipe: Recipe, factors: NDArray[np.float64]) -> NDArray[np.float64]:
    """One over the total weight of the loops through a spatial, and a temporal, link."""
    action, beta = recipe.at((factors[0], factors[1]))
    stiffness = np.zeros(4)
    for path, weight in action.weighted(*factors):
        stiffness += beta * weight * np.bincount(np.abs(path) - 1, minlength=4)
    return 1 / np.array([stiffness[:3].mean(), stiffness[3]])


def _damping(rounds: Rounds, newton: NDArray[np.float64], tuned: NDArray[np.bool_]) -> float:
    """How much steeper than the model the response was, to the last step large enough to tell."""
    given, measured = (
        np.array([[each[key] for key in keys] for each in rounds]).reshape(-1, 2)[:, tuned]
        for keys in (("u_s_in", "u_t_in"), ("u_s", "u_t"))
    )
    steps, responses = np.diff(given, axis=0), np.diff(given - measured, axis=0)
    for step, response in zip(steps[::-1], responses[::-1], strict=True):
        if np.linalg.norm(step) > _TELLING_STEP:
            return float(np.clip(step @ response / (step @ newton @ step), 1, _MOST_DAMPING))
    return 1.0


def next_factors(recipe: Recipe, given: Factors, measured: Factors, rounds: Rounds = ()) -> Factors:
    """A Newton step for measured(u) = u, in the factors that are tuned.

    The slope comes from taking 1 − u to scale with a link's softness. It is rough, but it sets
    only the speed of convergence: plain iteration would oscillate at a given β0. Near the
    crossover so would this slope, and the `rounds` so far, this one included, then steepen it.
    """
    u, output, tuned = np.array(given), np.array(measured), np.array(recipe.tuned)
    changes = [
        _softness(recipe, u + shift) / _softness(recipe, u) - 1 for shift in 1e-6 * np.eye(2)
    ]
    slope = (output - 1)[:, None] * np.transpose(changes) / 1e-6
    newton = np.eye(tuned.sum()) - slope[np.ix_(tuned, tuned)]
    change = (output - u)[tuned]
    # At strong coupling the model may fail; plain iteration then still moves the right way.
    if np.linalg.eigvals(newton).real.min() > 0.5:
        change = np.linalg.solve(newton, change)
        change /= _damping(rounds, newton, tuned) if recipe.is_bare else 1
    largest = _LARGEST_CHANGE * u[tuned]
    u[tuned] = np.round(u[tuned] + np.clip(change, -largest, largest), DECIMALS)
    if recipe.has_one_factor:
        u[:] = round(mean_factor(*u), DECIMALS)
    return float(u[0]), float(u[1])
