"""What is being tuned, and a round of simulation towards it."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.series.boosted import Array, BoostedSeries
from tadcli.series.truncation import expansion_parameter_at
from tadcli.simulation.hmc.settings import HmcSettings
from tadcli.simulation.updates import UpdateState
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.quarks import Quark
from tadcli.theory.tadpole import Scheme, plaquette_factors
from tadcli.theory.unknowns import Unknowns

# y/(1 − u) of the Wilson action in the plaquette scheme, at the couplings of real simulations.
_Y_PER_DEFICIT = 1.15
_COMPANIONS = {"landau": "link", "plaquette": "plaquette_root"}


@dataclass
class Round:
    """Measurements on one lattice, with fixed `factors` in the action. Stored as JSON.

    A sample is the measured factors, and then the derivative of −S per site by each of `factors`.
    That derivative leaves out the quarks.
    """

    size: list[int]
    factors: list[float]
    #: The updates before the first measurement, and between two.
    settling: int
    interval: int
    wanted: int
    #: A small lattice, on which it is cheap to come near the solution.
    is_pilot: bool = False
    #: The one-loop links on this lattice less those at infinite volume, per unit of g0².
    one_loop_shift: list[float] = field(default_factory=list)
    #: Langevin's step. Only release 0.2 began such rounds.
    step: float | None = None
    updates: int = 0
    samples: list[list[float]] = field(default_factory=list)
    #: What the search for the best centre sector keeps from one measurement to the next.
    sector: dict[str, Any] = field(default_factory=dict)
    #: How closely gauge fixing finds a link, if one is measured. The default is release 0.2's.
    link_tolerance: float = 2e-5
    algorithm: str = "heatbath"
    #: Whether its links are in single precision, on a paired `Layout`.
    is_single: bool = False
    update_state: UpdateState = field(default_factory=dict)
    #: The gauge action per site at each sample, whose variance is the specific heat.
    actions: list[float] = field(default_factory=list)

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
    """The unknowns of a theory at infinite volume. `series`, of a χ near them, only sets scales.

    A `companion` is the scheme that the action does not have. Its factors are measured too, and
    follow the unknowns in every array. Links are dear, so with them as companions they alone are
    `asked` for, and the unknowns need only be as precise as they require. So it is too
    in the Landau scheme if the factors in the action are `held`.
    """

    def __init__(
        self,
        action: Action,
        coupling: Coupling,
        series: BoostedSeries | None,
        quarks: tuple[Quark, ...] = (),
        companion: Scheme | None = None,
        hmc: HmcSettings | None = None,
        held: tuple[float | None, float | None] = (None, None),
    ) -> None:
        super().__init__(CoupledAction(action, coupling, held, quarks))
        self.action, self.coupling, self.series = action, coupling, series
        self.companion, self.hmc = companion, hmc or HmcSettings()
        #: Quarks can live only on a periodic lattice.
        self.twist = 0 if quarks else 4
        count, own = len(self.thin), "landau" if action.tadpole == "landau" else "plaquette"
        #: Where the factors of each measured scheme stand in an array, and the smeared ones.
        self.places, self.smeared = {own: slice(count)}, slice(count, len(self.names))
        if companion:
            self.places[companion] = slice(len(self.names), len(self.names) + count)
            self.names += tuple(_COMPANIONS[companion] + name[1:].strip("0") for name in self.thin)

    def without_companion(self) -> "Target":
        return Target(self.action, self.coupling, self.series, self.theory.quarks, hmc=self.hmc)

    @property
    def asked(self) -> NDArray[np.bool_]:
        """The values that must reach the precision."""
        asked = np.zeros(len(self.names), bool)
        if self.companion == "landau" or any(self.theory.held):
            asked[self.places["landau"]] = True
        else:
            asked[: len(self.thin)] = [
                fixed is None for fixed in self.theory.fixed[: len(self.thin)]
            ]
            asked[self.smeared] = True
        return asked

    @property
    def is_isotropic(self) -> bool:
        return self.theory.has_one_factor

    def first_values(self, u: Array) -> Array:
        """A guess at all values from one at (u_s, u_t).

        A smeared factor is taken too near 1, as the clover term then errs towards heavier quarks.
        """
        values = np.full(len(self.names), 1 - (1 - u[0]) / 4)
        for place in self.places.values():
            values[place] = self.of_pair(u)
        return values

    def of_plaquettes(self, spatial: Any, temporal: Any) -> list[Any]:
        """The plaquette scheme's factors."""
        if self.is_isotropic:
            return [((spatial + temporal) / 2) ** 0.25]
        return list(plaquette_factors(spatial, temporal))

    def plaquettes(self, values: Array) -> Array:
        """(P_ss, P_st), from the values along the last axis."""
        factors = values[..., self.places["plaquette"]]
        u_s, u_t = factors[..., 0], factors[..., -1]
        return np.array([u_s**4, u_s**2 * u_t**2])

    def mean(self, samples: Array) -> Array:
        """The values of an ensemble. A root is that of the mean plaquette, and not a mean root."""
        mean = samples[:, : len(self.names)].mean(axis=0)
        if place := self.places.get("plaquette"):
            mean[place] = self.of_plaquettes(*self.plaquettes(samples).mean(axis=1))
        return mean

    def parameters(self, factors: Array) -> dict[str, float]:
        return self.theory.parameters(self.pair(factors))._asdict()

    def at(self, factors: Array) -> Action:
        return self.theory.at(self.pair(factors))

    def has_stable_vacuum(self, factors: Array) -> bool:
        return self.theory.has_stable_vacuum(self.pair(factors))

    def g0_squared(self, factors: Array) -> float:
        return self.theory.g0_squared(self.pair(factors))

    def expansion_parameter(self, factors: Array) -> float:
        """About 0.14 at the crossover, for any action."""
        u_s, u_t = self.pair(factors)
        if self.series is None:
            return _Y_PER_DEFICIT * (1 - min(u_s, u_t))
        return expansion_parameter_at(
            self.at(factors), self.series, self.g0_squared(factors), u_s, u_t
        )
