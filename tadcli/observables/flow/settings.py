"""What defines a gradient flow, and the times at which every field's curve is kept."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.theory.scale import rough_anisotropy

#: The kept times are the squares of the multiples of this.
ROOT_TIME_STEP = 0.1
#: The factor between the flow anisotropies, through which a parabola is laid.
ANISOTROPY_STEP = 1.15


class Energy(NamedTuple):
    """E in the three spatial and the three temporal planes, per site, and the total charge."""

    e_clover_ss: float
    e_clover_st: float
    e_plaquette_ss: float
    e_plaquette_st: float
    charge: float


@dataclass(frozen=True)
class FlowSettings:
    """The keys of a card's [flow] section that decide a field's curve. Times are in a_s²."""

    action: Literal["wilson", "symanzik"] = "wilson"
    xi_flow: float | None = None
    xi_guess: float | None = None
    times: tuple[float, ...] = ()
    tolerance: float = 1e-5
    t_max: float | None = None
    reference: float = 0.3

    def anisotropies(self, chi: float, is_isotropic: bool) -> tuple[float, ...]:
        """The ξ_w at which to flow each field: one, or three between which ξ_R is looked for."""
        if self.xi_flow or (is_isotropic and not self.xi_guess):
            return (self.xi_flow or 1.0,)
        guess = self.xi_guess or rough_anisotropy(chi)
        return guess / ANISOTROPY_STEP, guess, guess * ANISOTROPY_STEP

    def looking_near(self, xi: float) -> "FlowSettings":
        """The guess is rounded, so that more fields seldom move it and undo what was stored."""
        steps = round(math.log(xi) / math.log(ANISOTROPY_STEP))
        return replace(self, xi_guess=round(ANISOTROPY_STEP**steps, 3))


def kept_times(count: int) -> NDArray[np.float64]:
    return np.round((ROOT_TIME_STEP * np.arange(count, dtype=np.float64)) ** 2, 10)


def kept_time_from(time: float) -> float:
    """The first kept time that is not before this one."""
    return round((ROOT_TIME_STEP * math.ceil(math.sqrt(time) / ROOT_TIME_STEP - 1e-9)) ** 2, 10)


def time_past(w0: float) -> float:
    """How far a curve has to go for its slope at w0² to be as accurate as its values."""
    return kept_time_from((w0 + 2 * ROOT_TIME_STEP) ** 2)
