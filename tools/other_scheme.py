"""The Landau link's three-loop term in one tadpole scheme, from that in another.

With the factors u held fixed in the action, the link is 1 + Σ a_n(u) g^2n. A scheme puts in the
series u(ε) = 1 + x1 ε + x2 ε² at ε = g². At order g⁶ that adds

    da_2/dε + ½ d²a_1/dε²

to a_3(1). These are derivatives of the exact orders, so one simulation serves every scheme.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.series import SeriesValues
from tadcli.perturbation.stored import mean_link, tadpole_factors
from tadcli.stages.common.job import Job
from tadcli.theory.actions import Action, Loop
from tadcli.theory.paths import temporal_links

# The central differences in ε are then good to about 1e-6.
_STEP = 0.1


class Added(NamedTuple):
    """What a scheme's factors add to the link's a2 and a3, each spatial and temporal."""

    a2: NDArray[np.float64]
    a3: NDArray[np.float64]


def exact_terms(values: SeriesValues) -> NDArray[np.float64]:
    """a1 and a2 (rows), spatial and temporal (columns)."""
    return np.array([[values[f"a{order}_{end}"] for end in "st"] for order in (1, 2)])


def _with_fixed_factors(action: Action, u: NDArray[np.float64]) -> Action:
    loops = tuple(
        Loop(path, weight * action.chi ** (-1 if temporal_links(path) else 1))
        for path, weight in action.weighted(*u)
    )
    return replace(action, name="custom", loops=loops, formulas=(), tadpole="none", unit_u_t=False)


def added_by_scheme(action: Action, job: Job) -> Added:
    x1, x2 = exact_terms(tadpole_factors(job, action))
    below, at, above = (
        exact_terms(mean_link(job, _with_fixed_factors(action, 1 + x1 * g2 + x2 * g2**2)))
        for g2 in (-_STEP, 0.0, _STEP)
    )
    slope, curvature = (above - below) / (2 * _STEP), (above - 2 * at + below) / _STEP**2
    return Added(slope[0], slope[1] + curvature[0] / 2)
