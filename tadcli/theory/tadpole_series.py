"""The tadpole factors as power series in g², and their re-expansion in g0² = g²/(u_s³u_t).

A series is an array of its coefficients from g⁰ up. They may be numbers or gvar's variables.
"""

import numpy as np
from gvar.powerseries import PowerSeries
from numpy.typing import NDArray

from tadcli.theory.tadpole import PLAQUETTE_POWERS, Scheme


def scheme_factors(scheme: Scheme, observables: NDArray) -> NDArray:
    """The series of u_s and u_t, from those of the two Landau links and the two plaquettes."""
    if scheme == "landau":
        return observables[:2]
    if scheme == "none":
        return np.tile(np.eye(observables.shape[1])[0], (2, 1))
    spatial, temporal = map(PowerSeries, observables[2:])
    return np.array([(spatial**ss * temporal**st).c for ss, st in PLAQUETTE_POWERS])


def coupling_ratio(factors: NDArray, unit_u_t: bool = False) -> PowerSeries:
    """g²/g0², as a series in whichever coupling the factors are."""
    u_s, u_t = map(PowerSeries, factors)
    return u_s**3 if unit_u_t else u_s**3 * u_t


def reexpanded(series: NDArray, ratio: PowerSeries) -> NDArray:
    """A series in x, as one in y = x/ratio(x). This is Lagrange's inversion formula."""
    slope = np.arange(1, len(series)) * series[1:]
    terms, power = [series[0]], ratio
    for order in range(1, len(series)):
        terms.append(np.dot(slope[:order], power.c[order - 1 :: -1]) / order)
        power = power * ratio
    return np.array(terms)
