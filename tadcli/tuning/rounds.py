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
from tadcli.chains.matched_start import match_plaquette
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout, can_split, cell_of, halo_reach
from tadcli.lattice.matrix_field import stream
from tadcli.lattice.random import derive_key
from tadcli.runtime.machine import field_bytes
from tadcli.runtime.sharing import require_room
from tadcli.runtime.workspace import Workspace
from tadcli.series.boosted import Array
from tadcli.simulation.heatbath import Heatbath
from tadcli.simulation.hmc.settings import MEMORY_WITH_QUARKS
from tadcli.simulation.ordering import suits_heatbath
from tadcli.simulation.updates import Algorithm
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import FieldInfo
from tadcli.theory.twist import Twist
from tadcli.tuning.pace import choose_update, pace_of
from tadcli.tuning.plan import PILOT_SIDE, CannotTuneError
from tadcli.tuning.sampling import Sampler
from tadcli.tuning.stored import as_metadata
from tadcli.tuning.target import Round, Target
from tadcli.tuning.volume import lattice_of

_CHECKPOINT_SECONDS = 120.0
# An overrelaxation sweep costs nearly as much as a heatbath sweep, and leaves the action as it is.
_OVERRELAXATION = 3
_NO_COUPLING = 1e-9


def _ranks_that_fit(current: Round, job: Workspace) -> int:
    """A small lattice cannot be split among just any number of ranks."""
    cell = cell_of(current.size, current.is_single)
    return next(count for count in range(job.ranks.size, 0, -1) if can_split(cell, count))


class Simulator:
    """Holds the field from one round to the next. `key` starts every random stream."""

    def __init__(self, target: Target, folder: Path, key: int, job: Workspace) -> None:
        self._target, self._key, self._job = target, key, job
        self._checkpoints = Checkpoints(folder)
        self._field: GaugeField | None = None
        self._kind: tuple[list[int], bool] | None = None

    def run(self, rounds: list[Round], on_update: Callable[[], None]) -> None:
        """Finish the last round, in place."""
        size = rounds[-1].size
        copies = MEMORY_WITH_QUARKS if self._target.theory.quarks else 1
        require_room(1, copies * field_bytes(size, self._target.action.colours), self._job)
        rounds[-1] = self._on_ranks_that_fit(rounds[-1], partial(self._finish, rounds, on_update))

    def require_one_phase(
        self, factors: Array, step: float | None = None, precision: float = 0.0
    ) -> None:
        """Raises CannotTuneError if an ordered and a random start stay apart. Without quarks."""
        trial = Round(lattice_of(self._target, factors, PILOT_SIDE), factors.tolist(), 0, 1, 0)
        choose_update(self._target, trial, precision)
        weights, key = self._target.weights(factors), partial(derive_key, self._key)

        def compare(job: Workspace) -> tuple[float, float] | None:
            cold, hot = (self._new_field(trial, job) for _ in range(2))
            if trial.is_single:
                # The heatbath at β = 0 draws random links too, and needs no kernel of its own.
                Heatbath(hot, weights, _NO_COUPLING, _OVERRELAXATION, key("hot start")).update(0)
            else:
                hot.randomise(key("hot start"))
            first, second = (
                FixedFactorChain(field, weights, key(name), step, algorithm=self._algorithm(trial))
                for field, name in ((cold, "cold"), (hot, "hot"))
            )
            return coexisting_plaquettes(first, second, job.stop_if_due)

        if plaquettes := self._on_ranks_that_fit(trial, compare):
            raise CannotTuneError(
                "it is at a bulk transition. An ordered field keeps a plaquette of "
                f"{plaquettes[0]:.3f}, and a random one {plaquettes[1]:.3f}. Use a larger "
                f"beta{'0' * self._target.coupling.beta_is_bare}"
            )

    def _algorithm(self, current: Round) -> Algorithm:
        length = pace_of(self._target, np.array(current.factors)).trajectory
        return Algorithm(current.algorithm, _OVERRELAXATION, None, self._target.hmc, length)

    def _on_ranks_that_fit(self, current: Round, work: Callable[[Workspace], Any]) -> Any:
        ranks = self._job.ranks
        takes_part = ranks.rank < _ranks_that_fit(current, self._job)
        job = replace(self._job, ranks=ranks.split(takes_part))
        return ranks.together(lambda: work(job) if takes_part else None)[0]

    def _new_field(self, current: Round, job: Workspace) -> GaugeField:
        action = self._target.action
        twist, reach = Twist(self._target.twist, action.colours), halo_reach(action.loops)
        return GaugeField(
            Layout(current.size, twist, reach, job.ranks, job.threads, current.is_single)
        )

    def _field_for(self, current: Round, job: Workspace) -> GaugeField:
        """The field in hand or in the checkpoint, if it has the round's size, or a new one."""
        target, size = self._target, current.size
        if self._field is None or self._kind != (size, current.is_single):
            self._field, self._kind = None, (size, current.is_single)
            field = self._new_field(current, job)
            warn = partial(job.reporter.warn, any_rank=True)
            stored = job.ranks.on_root(lambda: self._checkpoints.recover(warn))
            weights = target.weights(np.array(current.factors))
            if stored and list(stored.info.size) == size:
                job.ranks.together(lambda: field.load(stored.timeslice))
            elif target.theory.quarks and suits_heatbath(weights, size):
                key = derive_key(self._key, "start", *size)
                match_plaquette(field, weights, current.factors[0] ** 4, key)
            self._field = field
        return self._field

    def _finish(self, rounds: list[Round], on_update: Callable[[], None], job: Workspace) -> Round:
        target, current, factors = self._target, rounds[-1], np.array(rounds[-1].factors)
        field = self._field_for(current, job)
        chain = FixedFactorChain(
            field,
            target.weights(factors),
            derive_key(self._key, len(rounds)),
            current.step,
            [*target.derivatives(factors), target.weights(factors)],
            target.quarks(factors),
            self._algorithm(current),
            current.update_state,
        )
        sample = Sampler(target, chain, current, job.stop_if_due)

        def step() -> None:
            if current.is_measurement_due:
                *values, action = sample()
                current.samples.append(values)
                current.actions.append(action)
            else:
                chain.update(current.updates, current.updates < current.settling)
                current.updates += 1
                on_update()

        def save() -> None:
            x, y, z, t = current.size
            info = FieldInfo((x, y, z, t), target.action.colours, target.twist, as_metadata(rounds))
            stream(partial(self._checkpoints.save, info), field)

        drive([field], step, lambda: current.is_finished, save, job, _CHECKPOINT_SECONDS)
        return current
