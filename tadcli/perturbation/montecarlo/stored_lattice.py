"""The two-loop sums on one L²×∞² two-twist lattice: mode sums, and VEGAS with its checkpoint.

All ranks must call each method, and all get the same values.
"""

from collections.abc import Callable
from dataclasses import asdict
from functools import cached_property, partial
from typing import Any, NamedTuple

import gvar
import numpy as np

from tadcli.errors import DamagedFileError, TadcliError
from tadcli.perturbation.exact.lattice_sum import Lattice, LatticeSum, Values, action_key
from tadcli.perturbation.exact.modes import squashing_for
from tadcli.perturbation.montecarlo.integrand import Integrand
from tadcli.perturbation.montecarlo.sampling import Average, Samples
from tadcli.perturbation.montecarlo.spreading import Spreader
from tadcli.perturbation.stored import code_version, evaluate_stored, stoppable
from tadcli.runtime.progress import Advance
from tadcli.runtime.workspace import Workspace
from tadcli.storage.records import RecordStore
from tadcli.theory.actions import Action

FOLDER = "vegas"

# Mode sums take more points along the infinite axes until they change by less than the tolerance.
_POINTS = (16, 24, 32, 48, 64, 96, 128)
_MODE_SUM_TOLERANCE = 5e-7


class VegasSettings(NamedTuple):
    """`adapting` iterations of `evaluations` points shape the grid, and `iterations` are kept."""

    sizes: tuple[int, ...]
    evaluations: int
    iterations: int
    adapting: int
    seed: int
    target_error: float | None = None


def _converged(evaluate: Callable[[int], Values]) -> dict[str, gvar.GVar]:
    """The sums converge exponentially, so their last change is a generous error."""
    values = evaluate(_POINTS[0])
    for points in _POINTS[1:]:
        before, values = values, evaluate(points)
        changes = {name: abs(values[name] - before[name]) for name in values}
        if max(changes.values()) < _MODE_SUM_TOLERANCE:
            break
    return {name: gvar.gvar(values[name], changes[name]) for name in values}


class VegasLattice:
    def __init__(self, job: Workspace, section: VegasSettings, action: Action, size: int) -> None:
        self.job, self.section, self.action, self.size = job, section, action, size
        self._store = RecordStore(job.out / FOLDER, code_version())
        self._lattice = {"L": size, **action_key(action)}
        drawn = {name: getattr(section, name) for name in ("evaluations", "adapting", "seed")}
        self._run = self._lattice | drawn
        self._samples = Samples(**self._load(self._run) or {})

    @property
    def first_pieces(self) -> list[LatticeSum]:
        """The mode sums that are sure to be needed."""
        return [self._mode_sum(points) for points in _POINTS[:2]]

    def sample(self, iterations: int) -> None:
        """Go on until `iterations` are kept, with a checkpoint after each."""
        section, job = self.section, self.job
        total, done = section.adapting + iterations, self._samples.done
        title = f"VEGAS at chi = {self.action.chi:g}, L = {self.size}"
        # χ is part of the seed, so that the errors at different χ are independent.
        stream = section.seed, self.size, int(np.float64(self.action.chi).view(np.uint64))
        with job.reporter.task(title, total, done) as advance:
            while self._samples.done < total:
                integrand = partial(self._spreader(lambda points: None), self._integrand)
                self._samples = self._samples.extended(
                    integrand, section.evaluations, section.adapting, stream
                )
                self._save(self._run, asdict(self._samples))
                advance(1)

    def averages(self, iterations: int) -> dict[str, Average]:
        return dict(zip("st", self._samples.averages(iterations), strict=True))

    def sums(self, iterations: int) -> dict[str, gvar.GVar]:
        """What `perturbation.columns.coefficients` needs, with errors."""
        return self._mode_sums | {
            f"self_energy_{label}": gvar.gvar(average.value, average.error) + self._at_zero[label]
            for label, average in self.averages(iterations).items()
        }

    @cached_property
    def _integrand(self) -> Integrand:
        return Integrand(self.action, self.size)

    @cached_property
    def _mode_sums(self) -> dict[str, gvar.GVar]:
        return _converged(lambda points: evaluate_stored(self.job, [self._mode_sum(points)])[0])

    @cached_property
    def _at_zero(self) -> dict[str, gvar.GVar]:
        def stored_sum(points: int) -> Values:
            inputs = self._lattice | {"points": points}
            if (values := self._load(inputs)) is None:
                title = f"Zero-momentum sum at chi = {self.action.chi:g}, L = {self.size}"
                total = self._integrand.zero_momentum_work(points)
                with self.job.reporter.task(title, total) as advance:
                    part = self._integrand.zero_momentum_part(points, self._spreader(advance))
                values = dict(zip("st", part.tolist(), strict=True))
                self._save(inputs, values)
            return values

        return _converged(stored_sum)

    def _mode_sum(self, points: int) -> LatticeSum:
        squashing = squashing_for(self.action.chi, self.size)
        return LatticeSum(
            self.action, Lattice((self.size, self.size, points, points), 2, squashing)
        )

    def _spreader(self, advance: Advance) -> Spreader:
        return Spreader(self.job.threads, self.job.ranks, stoppable(self.job, advance))

    def _load(self, inputs: dict[str, Any]) -> dict[str, Any] | None:
        try:
            return self.job.ranks.on_root(lambda: self._store.load(inputs))
        except DamagedFileError as damage:
            raise TadcliError(f"{damage} Delete it to start that part again.") from damage

    def _save(self, inputs: dict[str, Any], values: dict[str, Any]) -> None:
        self.job.ranks.on_root(lambda: self._store.save(inputs, values))
