"""What defines a gradient flow, and the times at which every field's curve is kept."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

#: The kept times are the squares of the multiples of this.
ROOT_TIME_STEP = 0.1
# On either side of the guess. A parabola through the three follows the halves' ratio to 1e-4.
_ANISOTROPY_STEP = 1.15


class Energy(NamedTuple):
    """E in the three spatial and the three temporal planes, per site, and the total charge."""

    e_clover_ss: float
    e_clover_st: float
    e_plaquette_ss: float
    e_plaquette_st: float
    charge: float


@dataclass(frozen=True)
class FlowSettings:
    """Times are in a_s². A field is flowed once at each of the `anisotropies` ξ_w.

    Without a `t_max` it flows until it is safely past its own scales. `reference` is the value of
    t²E at t0, and of t d/dt t²E at w0².
    """

    action: Literal["wilson", "symanzik"] = "wilson"
    anisotropies: tuple[float, ...] = (1.0,)
    times: tuple[float, ...] = ()
    tolerance: float = 1e-5
    t_max: float | None = None
    reference: float = 0.3


def around(xi: float) -> tuple[float, ...]:
    """Flow anisotropies from which ξ_R can be found, if it is within 20% of this guess."""
    return xi / _ANISOTROPY_STEP, xi, xi * _ANISOTROPY_STEP


def kept_times(count: int) -> NDArray[np.float64]:
    return np.round((ROOT_TIME_STEP * np.arange(count)) ** 2, 10)


def kept_time_from(time: float) -> float:
    """The first kept time that is not before this one."""
    return round((ROOT_TIME_STEP * math.ceil(math.sqrt(time) / ROOT_TIME_STEP - 1e-9)) ** 2, 10)
