"""The links' and plaquettes' series at infinite volume, from those of several lattices.

Arrays are indexed as in `stochastic_series`. The links are extrapolated as series in g²/(u_s³u_t),
with the links themselves as u. That takes out most of their dependence on L at each order, by way
of the orders below.
"""

from collections.abc import Mapping
from typing import NamedTuple

import gvar
import numpy as np
from numpy.typing import NDArray

from tadcli.stochastic.analysis.coefficients import (
    Budget,
    with_exact_orders,
    with_unit_term,
)
from tadcli.stochastic.analysis.volume_model import REFERENCE_SIDE, VolumeModel, running_rate
from tadcli.theory.actions import Action
from tadcli.theory.tadpole_series import coupling_ratio, reexpanded

# A plaquette's exact finite-size effects can cancel. Where they do not, they are about this
# share of its one-loop term, over N²L⁴.
_PLAQUETTE_EFFECT = 0.2


class VolumeFit(NamedTuple):
    """One coefficient's extrapolation. The errors of the values are statistical."""

    model: VolumeModel
    sides: list[int]
    values: NDArray[np.float64]
    errors: NDArray[np.float64]


def _boosted(measured: NDArray, exact: NDArray[np.float64], inverse: bool = False) -> NDArray:
    """The links re-expanded, or expanded back. Each order uses the best of those below it."""
    best = with_unit_term(with_exact_orders(measured, exact))[:2]
    ratio = 1 / coupling_ratio(best) if inverse else coupling_ratio(best)
    changes = np.array([reexpanded(link, ratio) - link for link in best])
    return np.vstack([measured[:2] + changes[:, 1:], measured[2:]])


def _models(
    action: Action, exact: Mapping[int, NDArray[np.float64]], limit: NDArray[np.float64], loops: int
) -> list[list[VolumeModel]]:
    """The priors, from how the exact orders of these lattices approach their limits."""
    running, side = running_rate(action.colours), min(exact)
    bare, boosted_limit = np.abs(exact[side] - limit), _boosted(limit, limit)
    boosted = np.abs(_boosted(exact[side], exact[side]) - boosted_limit)
    ratios = *boosted[:2, 1] / boosted[:2, 0], *np.abs(boosted_limit[:2, 1] / boosted_limit[:2, 0])
    link_growth = max(running, *ratios)
    plaquette_growth = max(running, *bare[:2, 1] / bare[:2, 0])
    # A gauge-invariant observable has no term in 1/L², unless Landau links in the action bring it.
    has_links = action.tadpole == "landau" and any(action.factors_left)
    models = []
    for index, (one_loop, two_loop) in enumerate(boosted):
        growth = link_growth if index < 2 else plaquette_growth
        power = 2 if index < 2 or has_links else 4
        amplitude = max(one_loop, two_loop / growth) * (side / REFERENCE_SIDE) ** power
        least = _PLAQUETTE_EFFECT * abs(limit[index, 0]) / action.colours**2 / REFERENCE_SIDE**4
        priors = max(amplitude, least), growth, running, power
        models.append([VolumeModel(*priors, order) for order in range(1, loops + 1)])
    return models


def infinite_volume(
    action: Action,
    measured: Mapping[int, NDArray],
    exact: Mapping[int, NDArray[np.float64]],
    exact_limit: NDArray[np.float64],
    budget: Budget,
) -> tuple[NDArray, list[list[VolumeFit]]]:
    """The coefficients in g² as gvars, and the fit behind each. The mappings are by side.

    The exact orders are extrapolated from their measurements like the rest, which tests the fit.
    """
    exact = {side: budget.averaged(terms) for side, terms in exact.items()}
    sides = sorted(measured)
    boosted = np.stack([_boosted(measured[side], exact[side]) for side in sides], axis=-1)
    models = _models(action, exact, exact_limit, boosted.shape[1])
    limits, volume_errors = np.empty(boosted.shape[:2], object), np.empty(boosted.shape[:2])
    fits: list[list[VolumeFit]] = [[] for _ in models]
    for index, order in np.ndindex(limits.shape):
        points = boosted[index, order]
        errors = np.array([budget.parts(point)["statistics"] for point in points])
        model = models[index][order].widened_for(sides, gvar.mean(points), errors)
        weights, volume_errors[index, order] = model.limit(sides, errors)
        limits[index, order] = weights @ points
        fits[index].append(VolumeFit(model, sides, gvar.mean(points), errors))
    limits += budget.uncertainty("volume", volume_errors)
    boosted_limit = _boosted(exact_limit, exact_limit)
    return _boosted(limits, boosted_limit, inverse=True), fits
