"""One coupling, from its first guess or its checkpoint to its precision.

All ranks of its share must call. The root alone analyses and plans, so that all follow one plan.
"""

from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tadcli.runtime.workspace import Workspace
from tadcli.series.boosted import DIRECTIONS, Array
from tadcli.tuning.pace import choose_update
from tadcli.tuning.plan import Plan, first_plan, next_plan
from tadcli.tuning.solution import PARTS, TunedFactors, solve
from tadcli.tuning.stored import stored_rounds
from tadcli.tuning.target import Round, Target

if TYPE_CHECKING:
    from tadcli.tuning.rounds import Simulator

# The phase is checked again once the factors have moved by this much.
_SAME_PHASE = 5e-4
_ONE_LOOP_TOLERANCE = 1e-6


def lattice_name(size: list[int]) -> str:
    return "x".join(map(str, size))


@dataclass
class Tuner:
    target: Target
    folder: Path
    precision: float
    job: Workspace

    def run(self, guess: Array, guess_error: float) -> tuple[TunedFactors, list[Round]]:
        """The factors, and all the rounds behind them. The guess serves only a new run.

        A stored run that measured no companion goes on without, and `target` then has none.
        """
        job, warn = self.job, partial(self.job.reporter.warn, any_rank=True)
        rounds = job.ranks.on_root(lambda: stored_rounds(self.folder, warn))
        if rounds and len(rounds[0].factors) < len(self.target.names):
            self.target = self.target.without_companion()
        if not rounds:
            first = partial(first_plan, self.target, guess, guess_error, self.precision)
            self._simulate(rounds, job.ranks.on_root(first))
        elif not rounds[-1].is_finished:
            self._simulate(rounds, Plan(rounds[-1], rounds[-1].wanted - len(rounds[-1].samples)))
        while True:
            tuned = job.ranks.on_root(partial(solve, self.target, rounds))
            plan = job.ranks.on_root(partial(next_plan, self.target, rounds, tuned, self.precision))
            if plan is None:
                return tuned, rounds
            self._report(tuned)
            self._simulate(rounds, plan)

    @cached_property
    def _simulator(self) -> "Simulator":
        # A run that is already precise enough need not wait for numba.
        from tadcli.lattice.random import derive_key
        from tadcli.tuning.rounds import Simulator

        return Simulator(self.target, self.folder, derive_key("tune", self.folder.name), self.job)

    def _simulate(self, rounds: list[Round], plan: Plan) -> None:
        current = plan.next
        if current.updates:
            rounds[-1] = current
        else:
            self._prepare(current, [each for each in rounds if each is not current])
            rounds += [] if rounds and rounds[-1] is current else [current]
        where = "the pilot lattice" if current.is_pilot else lattice_name(current.size)
        done = sum(each.updates for each in rounds if each.size == current.size)
        left = max(current.length - current.updates, plan.left * current.interval)
        title = f"{self.target.coupling}, on {where}"
        with self.job.reporter.task(title, done + left, done) as advance:
            self._simulator.run(rounds, partial(advance, 1))

    def _prepare(self, new: Round, earlier: list[Round]) -> None:
        """Give a round what the plan leaves open, and check the phase at new factors."""
        target, factors = self.target, np.array(new.factors)
        choose_update(target, new, self.precision)
        has_effect = target.has_effect(factors)
        moves = [np.abs(it.factors - factors) * has_effect for it in earlier if not it.is_pilot]
        if not (
            new.is_pilot or target.theory.quarks or any(it.max() < _SAME_PHASE for it in moves)
        ):
            self._simulator.require_one_phase(factors, precision=self.precision)
        if earlier and earlier[-1].size == new.size:
            new.one_loop_shift = earlier[-1].one_loop_shift
            new.update_state = deepcopy(earlier[-1].update_state)
            new.sector = dict(earlier[-1].sector)
        elif "landau" in target.places and target.twist:
            new.one_loop_shift = self._one_loop_shift(factors, new.size).tolist()

    def _one_loop_shift(self, factors: Array, size: list[int]) -> Array:
        from tadcli.perturbation.series import Lattice, Request
        from tadcli.perturbation.stored import stored_series

        action = self.target.at(factors)
        requests = [
            Request(action, lattice, None, 1, _ONE_LOOP_TOLERANCE)
            for lattice in (Lattice(tuple(size), 4), None)
        ]
        finite, infinite = stored_series(self.job, requests)
        shift = np.array([finite[f"a1_{d}"] - infinite[f"a1_{d}"] for d in DIRECTIONS])
        return self.target.of_pair(shift).round(8)

    def _report(self, tuned: TunedFactors) -> None:
        worst = int((tuned.errors() * self.target.asked).argmax())
        name, errors = self.target.names[worst], {it: tuned.errors(it)[worst] for it in PARTS}
        parts = (f"{it.replace('_', '-')} {error:.1e}" for it, error in errors.items() if error)
        self.job.reporter.note(
            f"So far {name} = {tuned.factors[worst]:.5f}, with errors: {', '.join(parts)}."
        )
