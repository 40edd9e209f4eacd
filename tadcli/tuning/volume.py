"""How far the factors on a four-twist lattice of side L lie from infinite volume.

The Landau link, in its best centre sector, is too high by F/L². One loop gives F = 0.018 g0² for
SU(3), which is taken exactly. Around and beyond the crossover the rest of F was measured for the
Wilson action, at β = 5.5 to 6.5 and L = 6 to 12, to be 0.045 with a scatter of 0.035. The
plaquette's root is too high by F/L⁴, where F is at most the 0.3 of a lattice that is just
deconfined.

These are effects of the longest modes, which all actions share. They are switched off at weak
coupling as y³, and their scatter is the error.
"""

import math
from typing import NamedTuple

import numpy as np

from tadcli.series.boosted import Array
from tadcli.theory.paths import reach
from tadcli.theory.tadpole import PLAQUETTE_POWERS
from tadcli.tuning.target import Round, Target


class _Law(NamedTuple):
    """F = mean ± scatter. At weak coupling the share `least` of the scatter remains."""

    mean: float
    scatter: float
    least: float


_LAWS = {"landau": _Law(0.045, 0.035, 0.0), "plaquette": _Law(0.1, 0.17, 0.2)}
_FULL_STRENGTH_Y = 0.13
#: The correlation of F between two lattice sizes.
SIZE_CORRELATION = 0.5


class VolumeEffect(NamedTuple):
    """The factors on a lattice less those at infinite volume: `shift` ± `error`, as one number."""

    shift: Array
    error: Array


def lattice_of(target: Target, factors: Array, side: int) -> list[int]:
    """About a hypercube in physical units, with at least `side` sites along its coarsest axes."""
    action = target.at(factors)
    widths = reach(loop.path for loop in action.loops)
    spatial = max(side / min(action.chi, 1), max(widths[:3]) + 3)
    temporal = max(spatial * action.chi, widths[3] + 3)
    return [2 * math.floor(extent / 2 + 0.5) for extent in (spatial, spatial, spatial, temporal)]


def volume_effect(target: Target, factors: Array, lattice: Round) -> VolumeEffect:
    """At the couplings that `factors` give, for the lattice of a round."""
    action, y = target.at(factors), target.expansion_parameter(factors)
    law = _LAWS[action.tadpole]
    # A long mode changes a link by the square of its length, and a plaquette by that of its area.
    spatial, temporal = np.array(lattice.size[2:], float) ** -2
    if action.tadpole == "landau":
        pattern = np.array([spatial, temporal])
    else:
        pattern = np.dot(PLAQUETTE_POWERS, 4 * spatial * np.array([spatial, temporal]))
    pattern, strength = target.of_pair(pattern), min(1.0, (y / _FULL_STRENGTH_Y) ** 3)
    one_loop = target.g0_squared(factors) * np.array(lattice.one_loop_shift or 0 * pattern)
    error = law.scatter * max(strength, law.least) * pattern
    # The two-loop shift is about y times the one-loop shift.
    error = np.copysign(np.hypot(error, y * one_loop), error)
    return VolumeEffect(one_loop + law.mean * strength * pattern, error)
