"""How far the factors on a lattice of side L lie from infinite volume.

A Landau link, in its best centre sector, is too high by F/L², and a plaquette's root by F/L⁴. These
are effects of the longest modes, which all actions share. docs/tune.md has the measurements of F.
Its mean is subtracted, and its scatter is the error. With twists, the link's one-loop effect is
taken exactly, and the rest is switched off at weak coupling as y³.
"""

import math
from typing import NamedTuple

import numpy as np

from tadcli.series.boosted import Array
from tadcli.theory.paths import reach
from tadcli.theory.quadratic import relative_spacings
from tadcli.theory.tadpole import PLAQUETTE_POWERS
from tadcli.tuning.target import Round, Target


class _Law(NamedTuple):
    """F = mean ± scatter. Towards weak coupling the share `least` of the scatter remains."""

    mean: float
    scatter: float
    least: float


#: By the scheme, and the kind of quarks.
_LAWS = {
    ("landau", None): _Law(0.045, 0.035, 0.0),
    ("plaquette", None): _Law(0.1, 0.17, 0.2),
    ("landau", "staggered"): _Law(-0.25, 0.15, 1.0),
    ("landau", "wilson"): _Law(-0.15, 0.16, 1.0),
    ("plaquette", "staggered"): _Law(0.3, 0.25, 1.0),
    ("plaquette", "wilson"): _Law(1.2, 0.8, 1.0),
}
_FULL_STRENGTH_Y = 0.13
# Below this y even the `least` effect falls, as the one-loop term does.
_ONE_LOOP_Y = 0.03
#: The correlation of F between two lattice sizes.
SIZE_CORRELATION = 0.5


class VolumeEffect(NamedTuple):
    """The factors on a lattice less those at infinite volume: `shift` ± `error`, as one number."""

    shift: Array
    error: Array


def lattice_of(target: Target, factors: Array, side: int) -> list[int]:
    """About a hypercube in physical units, with at least `side` sites along its coarsest axes.

    The shape follows the loops, whose coefficients may hold an anisotropy of their own.
    """
    action = target.at(factors)
    spacings = relative_spacings(action.weighted())
    # The heatbath is slow if a loop joins a link to its own copy in another lane.
    least = np.array(reach(loop.path for loop in action.loops)) + (3 if target.twist else 2)
    box = max(side * spacings.max(), (least * spacings)[:3].max())
    return [2 * math.floor(n / 2 + 0.5 + 1e-9) for n in np.maximum(box / spacings, least)]


def _effect(target: Target, scheme: str, y: float, size: list[int]) -> VolumeEffect:
    """On (u_s, u_t)."""
    quarks = target.theory.quarks
    kind = ("staggered" if all(q.is_staggered for q in quarks) else "wilson") if quarks else None
    law = _LAWS[scheme, kind]
    # A long mode changes a link by the square of its length, and a plaquette by that of its area.
    spatial, temporal = np.array([min(size[:3]), size[3]], float) ** -2
    pattern = np.array([spatial, temporal])
    if scheme == "plaquette":
        pattern = np.dot(PLAQUETTE_POWERS, 4 * spatial * pattern)
    strength, weak = min(1.0, (y / _FULL_STRENGTH_Y) ** 3), min(1.0, y / _ONE_LOOP_Y)
    mean = law.mean * (weak if quarks else strength)
    return VolumeEffect(mean * pattern, law.scatter * max(strength, law.least * weak) * pattern)


def volume_effect(target: Target, factors: Array, lattice: Round) -> VolumeEffect:
    """At the couplings that `factors` give, for the lattice of a round."""
    y, (shift, error) = target.expansion_parameter(factors), np.zeros((2, len(factors)))
    for scheme, place in target.places.items():
        shift[place], error[place] = map(target.of_pair, _effect(target, scheme, y, lattice.size))
    # Smearing leaves the long modes as they are.
    of_plaquette = _effect(target, "plaquette", y, lattice.size)
    shift[target.smeared], error[target.smeared] = (each[0] for each in of_plaquette)
    if lattice.one_loop_shift:
        links = target.places["landau"]
        one_loop = target.g0_squared(factors) * np.array(lattice.one_loop_shift)
        shift[links] += one_loop
        # The two-loop shift is about y times the one-loop shift.
        error[links] = np.hypot(error[links], y * one_loop)
    return VolumeEffect(shift, error)
