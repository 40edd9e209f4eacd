"""What is being tuned, and a round of simulation towards it."""

import math
from dataclasses import dataclass, field
from typing import Any

from tadcli.series.boosted import Array, BoostedSeries
from tadcli.series.truncation import expansion_parameter_at
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.unknowns import Unknowns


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


class Target(Unknowns):
    """The unknowns at infinite volume. `series`, of a χ near the solution, only sets scales."""

    def __init__(self, action: Action, coupling: Coupling, series: BoostedSeries) -> None:
        super().__init__(CoupledAction(action, coupling))
        self.action, self.coupling, self.series = action, coupling, series

    @property
    def is_isotropic(self) -> bool:
        return self.theory.has_one_factor

    def parameters(self, factors: Array) -> dict[str, float]:
        return self.theory.parameters(self.pair(factors))._asdict()

    def at(self, factors: Array) -> Action:
        return self.theory.at(self.pair(factors))

    def has_stable_vacuum(self, factors: Array) -> bool:
        return self.theory.has_stable_vacuum(self.pair(factors))

    def g0_squared(self, factors: Array) -> float:
        return self.theory.g0_squared(self.pair(factors))

    def expansion_parameter(self, factors: Array) -> float:
        u_s, u_t = self.pair(factors)
        return expansion_parameter_at(
            self.at(factors), self.series, self.g0_squared(factors), u_s, u_t
        )
