"""One- and two-loop coefficients for any N, from those of SU(2) and SU(3)."""

from collections.abc import Callable

import numpy as np

from tadcli.series.boosted import Array


def colour_weights(colours: int, growth: Callable[[int], float]) -> Array:
    """Of the values for N = 2 and 3, in a quantity that goes as growth(N) (p + q/N²)."""
    share_of_two = (1 / colours**2 - 1 / 9) / (1 / 4 - 1 / 9)
    return np.array([share_of_two / growth(2), (1 - share_of_two) / growth(3)]) * growth(colours)


def at_colours(two: Array, three: Array, colours: int) -> Array:
    """b1 goes as (N² − 1)/N, and the two-loop terms as (N² − 1)(p + q/N²).

    Each array is shaped (value or error, term, direction), and its first term is b1.
    """
    casimir = colours**2 - 1
    weights = colour_weights(colours, lambda n: n**2 - 1)
    values = weights[0] * two[0] + weights[1] * three[0]
    errors = abs(weights[0]) * two[1] + abs(weights[1]) * three[1]
    terms = np.array([values, errors])
    terms[:, 0] = three[:, 0] * (casimir / colours) / (8 / 3)
    return terms
