"""What defines a Markov chain, and how far it has come. Neither needs a compiled kernel."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

from tadcli.observables.meters import MeterSettings
from tadcli.simulation.hmc.settings import HmcSettings
from tadcli.simulation.updates import UpdateState, Weight
from tadcli.storage.fields import FieldInfo
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.quarks import Quark

Factors = tuple[float, float]


@dataclass(frozen=True)
class Schedule:
    """What happens after each update: a function of its number alone, so a restart cannot shift it.

    A chain thermalises, goes through its rounds of tuning, thermalises again, and then measures.
    """

    thermalise: int = 100
    interval: int = 1
    tune_rounds: int = 0
    tune_measurements: int = 8

    def round_size(self, number: int) -> int:
        return self.tune_measurements << number

    @cached_property
    def round_ends(self) -> list[int]:
        """Each round settles to its new factors before it measures."""
        settling = [self.thermalise, *[self.thermalise // 5] * self.tune_rounds]
        rounds = range(self.tune_rounds)
        return list(accumulate(settling[n] + self.round_size(n) * self.interval for n in rounds))

    @property
    def frozen_at(self) -> int:
        return self.round_ends[-1] if self.tune_rounds else 0

    def length(self, measurements: int) -> int:
        """The updates up to and including a measurement."""
        return self.frozen_at + self.thermalise + measurements * self.interval

    def tunes_after(self, updates: int) -> bool:
        return any(
            0 <= end - updates < self.round_size(number) * self.interval
            and (end - updates) % self.interval == 0
            for number, end in enumerate(self.round_ends)
        )

    def measures_after(self, updates: int) -> bool:
        return updates > self.length(0) and (updates - self.length(0)) % self.interval == 0


@dataclass(frozen=True)
class Recipe:
    """The physics of one chain. With `is_bare`, `beta` is β0, and the rescaled β follows.

    The action's χ is bare or rescaled like β, unless `chi_is_bare` says otherwise. `held` has the
    factors that the user has fixed, and `held_smeared` those of the quarks' smeared links.
    """

    action: Action
    beta: float
    is_bare: bool = False
    algorithm: str = "heatbath"
    step: float | None = None
    overrelaxation: int = 4
    seed: int = 1
    schedule: Schedule = Schedule()
    observables: tuple[str, ...] = ("plaquette",)
    tuned: tuple[bool, bool] = (False, False)
    held: tuple[float | None, float | None] = (None, None)
    chi_is_bare: bool | None = None
    quarks: tuple[Quark, ...] = ()
    held_smeared: tuple[tuple[str, float], ...] = ()
    hmc: HmcSettings = field(default_factory=HmcSettings)

    @cached_property
    def theory(self) -> CoupledAction:
        chi_is_bare = self.is_bare if self.chi_is_bare is None else self.chi_is_bare
        coupling = Coupling(self.beta, self.action.chi, self.is_bare, chi_is_bare)
        return CoupledAction(self.action, coupling, self.held, self.quarks)

    @property
    def name(self) -> str:
        """Tells the chains of one card apart, as a folder and in the key of the random numbers."""
        name = self.theory.coupling.label
        return f"{name}-step{self.step!r}" if self.step else name

    @property
    def factors_used(self) -> tuple[bool, bool]:
        """Whether u_s, and u_t, have any effect on the simulation."""
        return self.theory.factors_used

    @property
    def has_one_factor(self) -> bool:
        """Whether u_s and u_t are tuned as the one u0 of an isotropic action."""
        return self.tuned[0] and self.tuned == self.factors_used and self.theory.has_one_factor

    @property
    def tuned_smeared(self) -> list[str]:
        return [name for name in self.theory.smeared_factors if name not in dict(self.held_smeared)]

    def weight(self, state: "ChainState") -> Weight:
        """What is simulated at the factors that a chain has reached."""
        theory, u = self.theory, state.factors
        return Weight(
            theory.loops(u), theory.parameters(u).beta, theory.bare_quarks(u, state.smeared)
        )

    def at(self, factors: Factors) -> tuple[Action, float]:
        """The action at its rescaled χ, and the rescaled β, for given tadpole factors."""
        return self.theory.at(factors), self.theory.parameters(factors).beta


@dataclass
class ChainState:
    """All that a chain carries besides its field. It is stored as JSON, with None for NaN."""

    u_s: float = 1.0
    u_t: float = 1.0
    step: float | None = None
    updates: int = 0
    largest_drift: float = 0.0
    #: The input and output factors of each finished round of tuning.
    rounds: list[dict[str, float]] = field(default_factory=list)
    #: The columns that give the factors, as measured so far in the current round.
    samples: list[list[float]] = field(default_factory=list)
    series: dict[str, list[Any]] = field(default_factory=dict)
    update_state: UpdateState = field(default_factory=dict)
    #: The smeared factors in the quark action, by name.
    smeared: dict[str, float] = field(default_factory=dict)

    @property
    def factors(self) -> Factors:
        return self.u_s, self.u_t

    @property
    def measurements(self) -> int:
        return len(self.series.get("update", ()))


class FinishedChain(NamedTuple):
    """A chain that has all its measurements."""

    recipe: Recipe
    progress: ChainState
    field_sha256: str


@dataclass(frozen=True)
class ChainSetup:
    """What the chains of one job share: their lattice, start, length, meters and output."""

    size: tuple[int, ...]
    twist: int
    measurements: int
    #: "cold" or "hot", unless there is a `start_file`.
    start: str = "cold"
    start_file: Path | None = None
    ignore_checksum: bool = False
    meters: MeterSettings = field(default_factory=MeterSettings)
    save_every: int = 0
    save_format: str = "tadcli"
    checkpoint_seconds: float = 300.0

    def field_info(self, colours: int) -> FieldInfo:
        x, y, z, t = self.size
        return FieldInfo((x, y, z, t), colours, self.twist)
