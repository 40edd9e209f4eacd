"""What to simulate next on the way to an aim, and when to stop. All ranks must call.

Short pilot runs bring the couplings near. Longer ones then follow the solution as it settles, and
it is an answer only once the last of them, made at the solution, has shown what was aimed for.
The plan depends on the measurements alone, so a second search retraces the first at no cost.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tadcli.observables.flow.settings import time_past
from tadcli.observables.meters import MeterSettings
from tadcli.runtime.workspace import Workspace
from tadcli.series.boosted import Array
from tadcli.simulation.hmc.settings import HmcSettings
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.scale import yardstick_for
from tadcli.tuning.plan import CannotTuneError
from tadcli.tuning.spacing.conditions import ROUGH_LINKS, Conditions, KnownLinks
from tadcli.tuning.spacing.readings import USUAL_RESPONSE, read
from tadcli.tuning.spacing.runs import Run, box_for, held_at, interval_for, w0_that_fits
from tadcli.tuning.spacing.solution import Round, Solution, per_field_covariance, solve

#: Given a theory that holds its factors, a guess at the links and the error allowed.
LinkMeasurement = Callable[[CoupledAction, Array, float], KnownLinks]

# Fields in a pilot run, in the shortest main run, and in all main runs together.
_FIELDS = {"flow": (6, 16, 40), "potential": (30, 60, 150)}
_SHORTEST_IN_TAU = 30
# A pilot is near if the solution differs by less than this in log a, log ξ_R and each factor.
_NEAR = 0.06, 0.1, 0.015
# In errors: how far the last run may be from the solution, and its readings from the aim.
_AT_SOLUTION, _REPRODUCED = 1.5, 3.0
_MOST_STEPS, _MOST_BLIND_STEPS, _LARGEST_MISFIT = 40, 5, 6.0
# Where no scale is seen, the lattice is taken to be finer than was thought by this factor.
_BLIND_STEP = 1.35
# A main run's flow allows for this multiple of w0, as only the mean curve has to reach its scales.
_FLOW_BEYOND = 1.05
# A first measurement of the Landau links may have this error.
_ROUGH_LINK = 4e-3


class Precision(NamedTuple):
    """The largest relative errors of a_s and ξ_R, and that of the factors at a given β0 and χ0."""

    spacing: float
    xi_r: float
    factors: float


class _Step(NamedTuple):
    inputs: Array
    run: Run
    fields: int
    is_pilot: bool


@dataclass
class Search:
    conditions: Conditions
    precision: Precision
    meters: MeterSettings
    measure_links: LinkMeasurement
    folder: Path
    job: Workspace
    seed: int = 1
    hmc: HmcSettings = field(default_factory=HmcSettings)
    #: The rounds that showed the scale, with the yardstick of the last.
    rounds: list[Round] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._links, self._response = ROUGH_LINKS, USUAL_RESPONSE
        # The links' error shrinks by a factor of two or so on its way to the factors.
        self._link_precision = 1.5 * self.precision.factors

    def run(self, guess: CoupledAction, u: Array, spacing: float) -> Solution:
        """From a guess with its factors and spacing. Raises CannotTuneError, with the reason."""
        conditions, on_root, blind_steps = self.conditions, self.job.ranks.on_root, 0
        inputs = conditions.first_inputs(guess, u)
        xi = conditions.rough_anisotropy(inputs)
        w0 = conditions.w0_fm / (conditions.aim.spacing or spacing)
        step = self._step(inputs, w0, xi, None)
        step.run.announce(_FIELDS[step.run.observables[0]][2] * 3, self.job)
        for _ in range(_MOST_STEPS):
            if not self._simulate(step):
                if (blind_steps := blind_steps + 1) > _MOST_BLIND_STEPS:
                    raise CannotTuneError(f"the {step.run.observables[0]} shows no scale near it")
                step = self._after_no_scale(step)
                continue
            solution = on_root(partial(solve, conditions, self.rounds, self._links))
            while precision := self._links_wanted(solution):
                self._measure_links(precision)
                solution = on_root(partial(solve, conditions, self.rounds, self._links))
            if not (following := self._next(solution, step)):
                return solution
            self._report(solution)
            step = following
        raise CannotTuneError(f"the couplings have not settled in {_MOST_STEPS} runs")

    def _step(
        self, inputs: Array, w0: float, xi: float, last: Run | None, fields: int = 0
    ) -> _Step:
        """A main run of so many fields, or else a pilot, where these scales are expected."""
        conditions, aim = self.conditions, self.conditions.aim
        theory = held_at(conditions.theory(inputs), conditions.u(inputs))
        if not theory.has_stable_vacuum((1, 1)):
            raise CannotTuneError(
                f"the vacuum is unstable at u_s = {theory.held[0]:.3f}, where the action's "
                'negative loops outweigh the others. Ask for a finer lattice, or tadpole = "none"'
            )
        # Noise must not switch the yardstick to and fro where the spacing is not given.
        leeway = 1 if aim.spacing or last is None else 0.95 if "flow" in last.observables else 1.05
        yardstick = yardstick_for(w0 / leeway)
        flow = replace(self.meters.flow, xi_flow=None, xi_guess=None, times=(), t_max=None)
        if fields:
            flow = replace(flow, xi_flow=aim.xi_r, t_max=time_past(_FLOW_BEYOND * w0))
        if not (flow.xi_flow or aim.is_isotropic):
            flow = replace(flow, xi_guess=round(xi, 2))
        run = Run(
            theory,
            tuple((name, round(it, 5)) for name, it in conditions.smeared(inputs).items()),
            box_for(w0, xi, last.size if last else ()),
            interval_for(w0),
            (yardstick,),
            replace(self.meters, flow=flow),
            self.seed,
            self.hmc,
        )
        return _Step(
            inputs, run.following(last, self.folder), fields or _FIELDS[yardstick][0], not fields
        )

    def _simulate(self, step: _Step) -> bool:
        """Whether the run has shown the scale."""
        series = step.run.simulate(step.fields, self.folder, self.job).progress.series
        reading = self.job.ranks.on_root(partial(read, step.run, series, self._response))
        self.rounds = [each for each in self.rounds if each.run != step.run]
        if reading.is_complete:
            alike = [each for each in self.rounds if each.run.observables == step.run.observables]
            self.rounds = [*alike, Round(step.inputs, step.run, reading, step.is_pilot)]
            self._response = max(reading.response, USUAL_RESPONSE / 2)
        return reading.is_complete

    def _after_no_scale(self, step: _Step) -> _Step:
        """A coarser lattice if the spacing is free to change, and else a larger box."""
        conditions, inputs, size = self.conditions, step.inputs.copy(), step.run.size
        xi = conditions.rough_anisotropy(inputs)
        if spacing := conditions.aim.spacing:
            if step.is_pilot:
                inputs[0] -= math.log(_BLIND_STEP) / conditions.rate(inputs)
            return self._step(inputs, conditions.w0_fm / spacing, xi, step.run)
        return self._step(inputs, _BLIND_STEP * w0_that_fits(size), xi, step.run)

    def _aims(self, solution: Solution) -> tuple[Array, Array]:
        """The errors of log w0 and log ξ_R over their precision, and those of the factors."""
        theory, count = self.conditions.aim.theory, len(self.conditions.unknowns.thin)
        is_asked = np.ones(len(solution.factor_errors), bool)
        is_asked[:count] = [fixed is None for fixed in theory.fixed[:count]]
        # What the volume or the links leave is in the error, and no length of run would remove it.
        allowed = np.maximum(self.precision.factors, 1.25 * solution.least_factor_errors)
        of_scales = solution.reading_errors[:2] / self.precision[:2]
        return of_scales, is_asked * solution.factor_errors / allowed

    def _gap(self, solution: Solution) -> tuple[Array, float]:
        """How far the last run is from the solution: in log w0 and log ξ_R, and in its factors."""
        change = np.abs(solution.inputs - self.rounds[-1].inputs)
        _, errors = self.conditions.expected_slopes(solution.inputs, 2)
        moves = np.abs(solution.slopes[:2, :2] @ (solution.inputs - self.rounds[-1].inputs)[:2])
        missed = np.linalg.norm(errors[:, 2:] * change[2:], axis=1)
        return np.hypot(moves, missed), float((change[2:] * (errors[0, 2:] > 0)).max())

    def _is_near(self, solution: Solution) -> bool:
        scales, factors = self._gap(solution)
        allowed = np.maximum(_NEAR[:2], np.minimum(2 * solution.reading_errors[:2], 0.15))
        return solution.is_solved and bool((scales <= allowed).all()) and factors <= _NEAR[2]

    def _links_wanted(self, solution: Solution) -> float | None:
        """The precision to which the Landau links should now be measured, if they should."""
        theory, last = self.conditions.aim.theory, self.rounds[-1]
        if theory.action.tadpole != "landau" or not self._is_near(solution):
            return None
        shapes_fields = any(theory.factors_left) or any(self.conditions.aim.at(1, 2).coupling[2:])
        if self._links is ROUGH_LINKS and shapes_fields:
            return max(_ROUGH_LINK, self._link_precision)
        is_due = not last.is_pilot and self._aims(solution)[0].max() <= 1.3
        is_close = (self._gap(solution)[0] <= _AT_SOLUTION * np.array(self.precision[:2])).all()
        is_lacking = solution.least_factor_errors.max() > 0.8 * self.precision.factors
        is_new = (
            self._links.inputs is not last.inputs or self._links.errors.max() > self._link_precision
        )
        if not (is_due and is_close and is_lacking):
            return None
        if not is_new:
            if self._link_precision < self.precision.factors:
                return None
            self._link_precision *= 0.7
        return self._link_precision

    def _measure_links(self, precision: float) -> None:
        last = self.rounds[-1]
        guess = self.conditions.unknowns.pair(
            self.conditions.factors(last.reading.values, self._links)
        )
        found = self.measure_links(last.run.theory, guess, precision)
        self._links = found._replace(inputs=last.inputs)

    def _next(self, solution: Solution, step: _Step) -> _Step | None:
        """None once the solution is an answer."""
        last, (w0, xi) = self.rounds[-1], np.exp(solution.readings[:2]).tolist()
        spacing, (_, shortest, fewest) = (
            self.conditions.aim.spacing,
            _FIELDS[last.run.observables[0]],
        )
        w0 = self.conditions.w0_fm / spacing if spacing else w0
        moved = partial(self._step, solution.inputs, w0, self.conditions.aim.xi_r or xi, last.run)
        pilot = moved()
        is_alike = (pilot.run.size, pilot.run.observables) == (last.run.size, last.run.observables)
        if not (is_alike and self._is_near(solution)):
            return pilot
        main = [
            it.reading for it in self.rounds if not it.is_pilot and it.run.size == last.run.size
        ]
        have = sum(each.fields for each in main)
        if not have or last.is_pilot:
            return moved(max(shortest, fewest // 2))
        tau = np.average([each.tau for each in main], weights=[each.fields for each in main])
        excess = max(map(max, self._aims(solution)))
        needed = max(fewest, math.ceil(_SHORTEST_IN_TAU * tau), math.ceil(have * excess**2))
        errors = np.maximum(solution.reading_errors[:2], self.precision[:2])
        is_there = (self._gap(solution)[0] <= _AT_SOLUTION * errors).all()
        own = np.sqrt(np.diag(per_field_covariance(self.rounds))[:2] / last.reading.fields)
        misses = np.abs(last.reading.values - solution.readings)[:2]
        is_reproduced = (misses <= _REPRODUCED * np.maximum(own, errors)).all()
        if needed <= have and is_there and is_reproduced:
            if solution.misfit > _LARGEST_MISFIT and len(main) > 1:
                raise CannotTuneError("its runs contradict each other, as near a bulk transition")
            return None
        more = int(np.clip(1.05 * needed - have, shortest // 2, max(have, shortest)))
        if (
            self._gap(solution)[0] <= errors * (1 if needed <= have + more else 0.7)
        ).all() and is_reproduced:
            return step._replace(fields=step.fields + more)
        return moved(max(more, shortest))

    def _report(self, solution: Solution) -> None:
        conditions, errors = self.conditions, solution.reading_errors
        at = conditions.theory(solution.inputs).parameters(conditions.u(solution.inputs))
        w0, xi = np.exp(self.rounds[-1].reading.values[:2])
        of_xi = not conditions.aim.is_isotropic
        self.job.reporter.note(
            f"Run {len(self.rounds)} has a = {conditions.w0_fm / w0:.4f} fm"
            + f" and xi_r = {xi:.3f}" * of_xi
            + f". So far beta0 = {at.beta0:.4f}"
            + f", chi0 = {at.chi0:.4f}" * of_xi
            + f", with a known to {errors[0]:.1%}"
            + f" and xi_r to {errors[1]:.1%}" * of_xi
            + "."
        )
