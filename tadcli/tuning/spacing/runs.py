"""Chains at fixed couplings and factors, in a box that is large enough for the scale.

Each is an ordinary chain, in a folder that is named after all that defines it. So whoever asks for
the same chains again finds them done, and nothing else has to be stored. All ranks must call.
"""

import hashlib
import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from tadcli.chains.duration import announce_duration
from tadcli.chains.recipe import ChainSetup, ChainState, FinishedChain, Recipe, Schedule
from tadcli.chains.stored import chains_folder, identity, state_of
from tadcli.observables.meters import MeterSettings, require_room_for
from tadcli.observables.summary import Ensemble
from tadcli.runtime.machine import field_bytes
from tadcli.runtime.workspace import Workspace
from tadcli.simulation.hmc.settings import HmcSettings
from tadcli.storage.checkpoints import Checkpoints
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.paths import TIME
from tadcli.tuning.plan import CannotTuneError

# In units of w0. The side is 1.5 fm, and a box is kept while it is from 1.43 fm to 2.2 fm.
_SIDE, _SUITABLE = 8.8, (8.4, 13.0)
_SMALLEST_SIDE, _LARGEST_SIDE = 6, 64
# Updates between measurements for each unit of w0², at which τ_int of the flow stays below 1.
_INTERVAL, _LEAST_INTERVAL = 6, 4
# In intervals: from a new field, and from the field of a nearby coupling.
_FROM_NEW, _FROM_NEARBY = 15, 4


def box_for(w0: float, xi: float, current: tuple[int, ...] = ()) -> tuple[int, ...]:
    """A lattice that is about a hypercube, for this w0/a_s: the `current` one if that will do."""
    side = max(2 * math.ceil(_SIDE * w0 / 2 - 0.05), _SMALLEST_SIDE)
    if current:
        sides = current[0] / w0, current[TIME] / xi / w0
        if min(sides) >= _SUITABLE[0] and (current[0] <= side or sides[0] <= _SUITABLE[1]):
            return current
    if side > _LARGEST_SIDE:
        raise CannotTuneError(
            f"its spacing needs a lattice of side {side}, and {_LARGEST_SIDE} is the limit"
        )
    return side, side, side, 2 * math.ceil(max(_SIDE * w0, 0.9 * side) * xi / 2 - 0.05)


def w0_that_fits(size: tuple[int, ...]) -> float:
    return size[0] / _SIDE


@dataclass(frozen=True)
class Run:
    """`theory` has a rescaled coupling and holds its factors, and `smeared` has the quarks'."""

    theory: CoupledAction
    smeared: tuple[tuple[str, float], ...]
    size: tuple[int, ...]
    interval: int
    observables: tuple[str, ...]
    meters: MeterSettings
    seed: int = 1
    hmc: HmcSettings = field(default_factory=HmcSettings)
    #: The checkpoint of a nearby run on the same lattice, to start from.
    start: Path | None = None

    @property
    def recipe(self) -> Recipe:
        from tadcli.simulation.ordering import suits_heatbath

        theory = self.theory
        is_simple = not theory.quarks and suits_heatbath(theory.loops((1, 1)), self.size)
        settling = self.interval * (_FROM_NEARBY if self.start else _FROM_NEW)
        return Recipe(
            theory.at((1, 1)),
            theory.coupling.beta,
            algorithm="single-heatbath" if is_simple else "hmc",
            seed=self.seed,
            schedule=Schedule(settling, self.interval),
            observables=("plaquette", *self.observables),
            held=theory.held,
            quarks=theory.quarks,
            held_smeared=self.smeared,
            hmc=self.hmc,
        )

    @property
    def ensemble(self) -> Ensemble:
        theory = self.theory
        loops = theory.at((1, 1)).weighted()
        return Ensemble(self.size, loops, theory.has_one_factor, bool(theory.quarks))

    def setup(self, fields: int) -> ChainSetup:
        # A cold periodic box stays deconfined for long. With quarks the update warms it first.
        start = "cold" if self.theory.quarks or self.start else "hot"
        return ChainSetup(self.size, 0, fields, start, self.start, meters=self.meters)

    def folder(self, parent: Path) -> Path:
        defining = repr((self.recipe.name, self.smeared, identity(self.recipe, self.setup(0))))
        return parent / hashlib.sha256(defining.encode()).hexdigest()[:12]

    def following(self, earlier: "Run | None", parent: Path) -> "Run":
        """This run, started from the last field of an earlier one if that has the same lattice."""
        if earlier is None or earlier.size != self.size:
            return self
        return replace(
            self,
            start=chains_folder(earlier.folder(parent)) / earlier.recipe.name / "checkpoint.h5",
        )

    def announce(self, fields: int, job: Workspace) -> None:
        announce_duration(self.setup(fields), [self.recipe], [ChainState()], job)

    def simulate(self, fields: int, parent: Path, job: Workspace) -> FinishedChain:
        """The first so many measurements, which are made unless they are stored."""
        recipe, setup, job = self.recipe, self.setup(fields), replace(job, out=self.folder(parent))

        def stored() -> ChainState | None:
            checkpoint = Checkpoints(chains_folder(job.out) / recipe.name).peek()
            return state_of(checkpoint) if checkpoint else None

        state = job.ranks.on_root(stored)
        if state is None or state.measurements < fields:
            from tadcli.chains.running import run_chains
            from tadcli.chains.starting import first_states

            size = field_bytes(self.size, recipe.action.colours)
            require_room_for(self.observables, 1, size, job)
            state = run_chains(setup, [recipe], first_states(setup, [recipe], job), job)[0].progress
        series = {key: values[:fields] for key, values in state.series.items()}
        return FinishedChain(recipe, replace(state, series=series), "")


def held_at(theory: CoupledAction, u: np.ndarray, decimals: int = 5) -> CoupledAction:
    """The theory with these measured factors held in it, at its rescaled coupling.

    The numbers are kept short, so that a chain does not depend on the last bits of a fit.
    """
    at = theory.parameters(u)
    beta, chi, u_s, u_t = (round(it, decimals) for it in (at.beta, at.chi, at.u_s, at.u_t))
    coupling = theory.coupling._replace(beta=beta, chi=chi, beta_is_bare=False, chi_is_bare=False)
    return replace(theory, coupling=coupling, held=(u_s, u_t), quarks=theory.sea)


def interval_for(w0: float) -> int:
    return max(round(_INTERVAL * w0**2), _LEAST_INTERVAL)
