"""Simulating the rounds of one coupling, with checkpoints. All ranks of its share must call."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tadcli.chains.driver import drive
from tadcli.chains.fixed_factors import FixedFactorChain
from tadcli.chains.hysteresis import coexisting_plaquettes
from tadcli.errors import InputError
from tadcli.gauge.centre_search import follow_best_sector
from tadcli.gauge.landau import LandauGauge, Settings
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout, halo_reach, rank_grid
from tadcli.lattice.matrix_field import stream
from tadcli.lattice.random import derive_key
from tadcli.runtime.machine import field_bytes
from tadcli.runtime.sharing import require_room
from tadcli.runtime.workspace import Workspace
from tadcli.series.boosted import Array
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import FieldInfo
from tadcli.theory.tadpole import plaquette_factors
from tadcli.theory.twist import Twist
from tadcli.tuning.plan import PILOT_SIDE, CannotTuneError
from tadcli.tuning.stored import as_metadata
from tadcli.tuning.target import Round, Target
from tadcli.tuning.volume import lattice_of

_TWISTS = 4
_CHECKPOINT_SECONDS = 120.0
# Either rule leaves the link within about 1e-5 of its value at the maximum.
_GAUGE = Settings(tolerance=1e-7, link_tolerance=2e-5, max_iterations=20_000)


def _ranks_that_fit(size: list[int], job: Workspace) -> int:
    """A small lattice cannot be split among just any number of ranks."""
    for count in range(job.ranks.size, 1, -1):
        try:
            rank_grid([extent // 2 for extent in size[:3]] + size[3:], count)
        except InputError:
            continue
        return count
    return 1


class Simulator:
    """Holds the field from one round to the next. `key` starts every random stream."""

    def __init__(self, target: Target, folder: Path, key: int, job: Workspace) -> None:
        self._target, self._key, self._job = target, key, job
        self._checkpoints = Checkpoints(folder)
        self._field: GaugeField | None = None

    def run(self, rounds: list[Round], on_update: Callable[[], None]) -> None:
        """Finish the last round, in place."""
        size = rounds[-1].size
        require_room(1, field_bytes(size, self._target.action.colours), self._job)
        rounds[-1] = self._on_ranks_that_fit(size, partial(self._finish, rounds, on_update))

    def require_one_phase(self, factors: Array, step: float | None) -> None:
        size = lattice_of(self._target, factors, PILOT_SIDE)

        def compare(job: Workspace) -> tuple[float, float] | None:
            cold, hot = (self._new_field(size, job) for _ in range(2))
            hot.randomise(derive_key(self._key, "hot start"))
            weights = self._target.weights(factors)
            first, second = (
                FixedFactorChain(field, weights, derive_key(self._key, name), step)
                for field, name in ((cold, "cold"), (hot, "hot"))
            )
            return coexisting_plaquettes(first, second, job.stop_if_due)

        if plaquettes := self._on_ranks_that_fit(size, compare):
            raise CannotTuneError(
                "it is at a bulk transition. An ordered field keeps a plaquette of "
                f"{plaquettes[0]:.3f}, and a random one {plaquettes[1]:.3f}. Use a larger beta"
            )

    def _on_ranks_that_fit(self, size: list[int], work: Callable[[Workspace], Any]) -> Any:
        ranks = self._job.ranks
        takes_part = ranks.rank < _ranks_that_fit(size, self._job)
        job = replace(self._job, ranks=ranks.split(takes_part))
        return ranks.together(lambda: work(job) if takes_part else None)[0]

    def _new_field(self, size: list[int], job: Workspace) -> GaugeField:
        action = self._target.action
        twist = Twist(_TWISTS, action.colours)
        return GaugeField(Layout(size, twist, halo_reach(action.loops), job.ranks, job.threads))

    def _field_on(self, size: list[int], job: Workspace) -> GaugeField:
        """The field in hand or in the checkpoint, if it has this size, and else the vacuum."""
        if self._field is None or list(self._field.layout.size) != size:
            self._field = None
            field = self._field = self._new_field(size, job)
            warn = partial(job.reporter.warn, any_rank=True)
            stored = job.ranks.on_root(lambda: self._checkpoints.recover(warn))
            if stored and list(stored.info.size) == size:
                job.ranks.together(lambda: field.load(stored.timeslice))
        return self._field

    def _finish(self, rounds: list[Round], on_update: Callable[[], None], job: Workspace) -> Round:
        target, current, factors = self._target, rounds[-1], np.array(rounds[-1].factors)
        field, key = self._field_on(current.size, job), derive_key(self._key, len(rounds))
        chain = FixedFactorChain(
            field, target.weights(factors), key, current.step, target.derivatives(factors)
        )
        measure = self._meter(chain, current, job)

        def step() -> None:
            if current.is_measurement_due:
                current.samples.append(measure())
            else:
                chain.update(current.updates)
                current.updates += 1
                on_update()

        save = partial(self._save, rounds, field)
        drive([field], step, lambda: current.is_finished, save, job, _CHECKPOINT_SECONDS)
        return current

    def _meter(
        self, chain: FixedFactorChain, current: Round, job: Workspace
    ) -> Callable[[], list[float]]:
        """What gives one sample."""
        target, layout = self._target, chain.field.layout
        chi = target.at(np.array(current.factors)).chi
        by_link = target.action.tadpole == "landau"
        gauge = LandauGauge(chain.field, chi, _GAUGE, pause=job.stop_if_due) if by_link else None

        def measure() -> list[float]:
            plaquettes, derivatives = chain.measure()
            if min(plaquettes) <= 0:
                raise CannotTuneError("the coupling is so strong that the plaquette vanishes")
            if gauge is None:
                factors = plaquette_factors(*plaquettes)
            else:
                fixed = follow_best_sector(gauge, layout, chi, current.sector)
                if not fixed.converged:
                    raise CannotTuneError("its fields are too rough to reach Landau gauge")
                factors = fixed.u_s, fixed.u_t
            return [*target.of_pair(np.array(factors)).tolist(), *derivatives]

        return measure

    def _save(self, rounds: list[Round], field: GaugeField) -> None:
        x, y, z, t = field.layout.size
        info = FieldInfo((x, y, z, t), field.layout.colours, _TWISTS, as_metadata(rounds))
        stream(partial(self._checkpoints.save, info), field)
