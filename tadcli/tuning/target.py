"""What is being tuned, and a round of simulation towards it.

An array of factors holds (u_s, u_t), or u0 alone if the action is isotropic.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tadcli.errors import InputError
from tadcli.series.boosted import POWERS, Array, BoostedSeries
from tadcli.series.truncation import expansion_parameter_at
from tadcli.theory.actions import Action, Loop
from tadcli.theory.coupling import Coupling
from tadcli.theory.quadratic import require_positive
from tadcli.theory.symmetry import is_isotropic

_DERIVATIVE_STEP = 1e-5


@dataclass
class Round:
    """Measurements on one four-twist lattice, with fixed `factors` in the action. Stored as JSON.

    A sample is the measured factors, and then the derivative of −S per site by each of `factors`.
    """

    size: list[int]
    factors: list[float]
    #: The updates before the first measurement, and between two.
    settling: int
    interval: int
    wanted: int
    #: A small lattice, on which it is cheap to come near the solution.
    is_pilot: bool = False
    #: The one-loop factors on this lattice less those at infinite volume, per unit of g0².
    one_loop_shift: list[float] = field(default_factory=list)
    #: Langevin's step, for an action that the heatbath cannot treat.
    step: float | None = None
    updates: int = 0
    samples: list[list[float]] = field(default_factory=list)
    #: What the search for the best centre sector keeps from one measurement to the next.
    sector: dict[str, Any] = field(default_factory=dict)

    @property
    def volume(self) -> int:
        return math.prod(self.size)

    @property
    def is_measurement_due(self) -> bool:
        return self.updates >= self.settling + (len(self.samples) + 1) * self.interval

    @property
    def is_finished(self) -> bool:
        return len(self.samples) >= self.wanted

    @property
    def length(self) -> int:
        """The updates of the whole round."""
        return self.settling + self.wanted * self.interval


@dataclass(frozen=True)
class Target:
    """`series` is that of a χ near the solution. It sets scales, and never enters a value."""

    action: Action
    coupling: Coupling
    series: BoostedSeries

    @cached_property
    def is_isotropic(self) -> bool:
        return is_isotropic(replace(self.action, chi=self.coupling.chi))

    def pair(self, factors: Array) -> Array:
        """(u_s, u_t)."""
        return np.resize(factors, 2)

    def of_pair(self, pair: Array) -> Array:
        """The factors of (u_s, u_t), or a small change in them."""
        return np.array([POWERS @ pair / 4]) if self.is_isotropic else np.asarray(pair, float)

    def parameters(self, factors: Array) -> dict[str, float]:
        """The couplings in every convention, and the factors as they stand in the action."""
        u_s, u_t = self.pair(factors).tolist()
        in_action = u_s, 1.0 if self.action.unit_u_t else u_t
        return self.coupling.parameters(self.action.colours, *in_action)

    def at(self, factors: Array) -> Action:
        """The action at the rescaled χ of these factors."""
        return replace(self.action, chi=self.parameters(factors)["chi"])

    def weights(self, factors: Array) -> tuple[Loop, ...]:
        """Each loop with its β c_W."""
        beta, loops = (
            self.parameters(factors)["beta"],
            self.at(factors).weighted(*self.pair(factors)),
        )
        return tuple(Loop(path, beta * weight) for path, weight in loops)

    def derivatives(self, factors: Array) -> list[list[Loop]]:
        """For each factor, the loops whose β c_W depends on it, with the derivative."""
        found = []
        for step in _DERIVATIVE_STEP * np.eye(len(factors)):
            above, below = (dict(self.weights(factors + shift)) for shift in (step, -step))
            changes = {path: above.get(path, 0) - below.get(path, 0) for path in above | below}
            rounding = 1e-13 * max(map(abs, above.values()))
            found.append(
                [
                    Loop(path, change / (2 * _DERIVATIVE_STEP))
                    for path, change in changes.items()
                    if abs(change) > rounding
                ]
            )
        return found

    def has_stable_vacuum(self, factors: Array) -> bool:
        try:
            action = self.at(factors)
            require_positive(action.weighted(*self.pair(factors)), action.chi)
        except InputError:
            return False
        return True

    def g0_squared(self, factors: Array) -> float:
        """g²/(u_s³u_t), with the measured u_t even if the action has 1."""
        beta = self.parameters(factors)["beta"]
        return 2 * self.action.colours / beta / float(np.prod(self.pair(factors) ** POWERS))

    def expansion_parameter(self, factors: Array) -> float:
        u_s, u_t = self.pair(factors)
        return expansion_parameter_at(
            self.at(factors), self.series, self.g0_squared(factors), u_s, u_t
        )
