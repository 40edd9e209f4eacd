"""Sommer's r0, at which r² F(r) = 1.65 (hep-lat/9310022), from Wilson loops along the axes.

The force F = V(R + 1) − V(R) belongs to the distance at which the action's own tree-level force is
Coulomb's. Between two such distances r² F is linear in r², as it is for the Cornell potential.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.theory.actions import Loop
from tadcli.theory.paths import TIME, temporal_links
from tadcli.theory.quadratic import quadratic_form

_SOMMER = 1.65
# r0 may lie this factor outside the distances at which the force is known.
_EXTRAPOLATION = 1.25
_MOMENTA = 24


class Window(NamedTuple):
    """The times, in a_t, between which the loops' decay is taken for the potential."""

    start: int
    end: int


def force_distances(loops: Sequence[Loop], count: int) -> NDArray[np.float64]:
    """The distance that belongs to V(R + 1) − V(R), for R from 1 to `count`."""
    from scipy.integrate import quad
    from scipy.special import ive

    def wilson(r: int) -> float:
        """The step in the Green function of the plain lattice Laplacian."""
        return quad(lambda s: (ive(r, s) - ive(r + 1, s)) * ive(0, s) ** 2 / 2, 0, np.inf)[0]

    # The rest of the propagator has no pole, so a few momenta give it, and it dies away quickly.
    k = np.pi * (np.arange(_MOMENTA) + 0.5) / _MOMENTA
    momenta = np.stack(np.meshgrid(k, k, k, [0.0], indexing="ij"), axis=-1).reshape(-1, 4)
    momenta = np.vstack([momenta, [1e-3, 0, 0, 0]])
    static = quadratic_form([each for each in loops if temporal_links(each.path)], momenta)
    laplacian = (4 * np.sin(momenta / 2) ** 2).sum(axis=1)
    ratio = laplacian / static[:, TIME, TIME].real
    rest = ((ratio[:-1] / ratio[-1] - 1) / laplacian[:-1]).reshape(_MOMENTA, -1).mean(axis=1)
    steps = [
        wilson(r) + (r < _MOMENTA // 2) * np.mean(rest * (np.cos(k * r) - np.cos(k * (r + 1))))
        for r in range(1, count + 1)
    ]
    return 1 / np.sqrt(4 * np.pi * np.array(steps))


def potential(table: NDArray[np.float64], window: Window, xi: float) -> NDArray[np.float64]:
    """a_s V at each R of a table of mean loops."""
    loops = np.pad(table, ((0, 0), (1, 0)), constant_values=1)[:, list(window)]
    logs = np.log(np.where(loops > 0, loops, np.nan))
    return xi * (logs[:, 0] - logs[:, 1]) / (window.end - window.start)


def sommer_scale(potentials: NDArray[np.float64], distances: NDArray[np.float64]) -> float:
    """r0/a_s, or NaN if it is out of the reach of these distances."""
    if len(distances) < 2:
        return math.nan
    squares = distances**2
    values = squares * np.diff(potentials)
    reached = np.flatnonzero(~(values < _SOMMER))
    after = max(reached[0], 1) if len(reached) else len(values) - 1
    (near, far), (below, above) = squares[after - 1 : after + 1], values[after - 1 : after + 1]
    if not above > below:
        return math.nan
    square = near + (far - near) * (_SOMMER - below) / (above - below)
    is_near = near / _EXTRAPOLATION**2 < square < far * _EXTRAPOLATION**2
    return math.sqrt(square) if is_near else math.nan
