"""What to simulate next, and when to stop. It depends on the measurements alone, not on the clock.

A small pilot lattice brings the factors near the solution. The rest is done on the smallest lattice
whose volume error leaves room for the statistics.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tadcli.errors import ConvergenceError
from tadcli.series.boosted import Array
from tadcli.statistics.fixed_point import LEAST_RESTORING
from tadcli.tuning.solution import TunedFactors
from tadcli.tuning.target import Round, Target
from tadcli.tuning.volume import lattice_of, volume_effect

PILOT_SIDE = 6
SIDES = (8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48)


class _Pace(NamedTuple):
    """Gauge fixing is dear, so a link is measured seldom, and a plaquette at every update."""

    interval: int
    in_pilot_round: int
    fewest: int
    #: The largest share of the precision that the volume may take.
    volume_share: float


# Where a lattice is about to deconfine, half of the link's variance lasts for some 60 updates. A
# run has to be much longer than that to notice it.
_PACES = {"landau": _Pace(16, 8, 32, 0.6), "plaquette": _Pace(1, 20, 80, 0.35)}
_SETTLING_FROM_COLD, _SETTLING_AFTER_CHANGE = 50, 10
_SHORTEST_IN_TAU = 32
_LARGEST_STEP = 0.03
# A lattice is kept until its volume error is this share of the precision.
_MOST_VOLUME = 0.8
# As a share of 1 − u: nearer than this, the response to the factors is linear enough.
_NEAR = 0.02
_MOST_PILOT_ROUNDS, _MOST_ROUNDS = 20, 60
_MOST_BLOCKED_STEPS = 3
# Rounds that disagree by this χ² per degree of freedom are in different phases.
_LARGEST_MISFIT = 25
# Factors are kept short, so that the chain does not depend on the last bits of the fit.
_DECIMALS = 6


class CannotTuneError(ConvergenceError):
    """There is no answer to give. The message is the reason, as the end of a sentence."""


class Plan(NamedTuple):
    """`next` is a new round, or the last one made longer. `left` counts measurements to come."""

    next: Round
    left: int


def _new_round(target: Target, factors: Array, size: list[int], last: Round | None) -> Round:
    pace = _PACES[target.action.tadpole]
    goes_on = last is not None and last.size == size
    settling = _SETTLING_AFTER_CHANGE if goes_on else _SETTLING_FROM_COLD
    return Round(size, np.round(factors, _DECIMALS).tolist(), settling, pace.interval, pace.fewest)


def _main_lattice(target: Target, factors: Array, slope: Array, precision: float) -> list[int]:
    """The feedback of the factors on themselves damps or amplifies the volume's error too."""
    allowed = _PACES[target.action.tadpole].volume_share * precision
    for side in SIDES:
        lattice = _new_round(target, factors, lattice_of(target, factors, side), None)
        error = volume_effect(target, factors, lattice).error
        if np.abs(np.linalg.solve(np.eye(len(factors)) - slope, error)).max() <= allowed:
            return lattice.size
    raise CannotTuneError(
        f"a precision of {precision:g} needs a lattice of side above {SIDES[-1]}. Ask for less"
    )


def likely_lattice(target: Target, u: Array, precision: float) -> list[int]:
    """The lattice that a precision takes near the factors (u_s, u_t), if they do not feed back."""
    factors = target.of_pair(u)
    try:
        return _main_lattice(target, factors, np.zeros((len(factors),) * 2), precision)
    except CannotTuneError:
        return lattice_of(target, factors, SIDES[-1])


def _pilot(target: Target, factors: Array, last: Round | None) -> Plan:
    size = last.size if last else lattice_of(target, factors, PILOT_SIDE)
    wanted = _PACES[target.action.tadpole].in_pilot_round
    pilot = replace(_new_round(target, factors, size, last), wanted=wanted, is_pilot=True)
    return Plan(pilot, wanted)


def first_plan(target: Target, guess: Array, guess_error: float, precision: float) -> Plan:
    """A pilot is needed unless the guess is good, or the action does not depend on it."""
    while not target.has_stable_vacuum(guess):
        guess = guess + (1 - guess) / 10
    if not any(target.derivatives(guess)):
        size = _main_lattice(target, guess, np.zeros((len(guess),) * 2), precision)
    elif guess_error > _NEAR * np.abs(1 - guess).max():
        return _pilot(target, guess, None)
    else:
        # Whether it has to be larger depends on the slope, which is not yet known.
        size = lattice_of(target, guess, SIDES[0])
    first = _new_round(target, guess, size, None)
    return Plan(first, first.wanted)


def _way_out(target: Target) -> str:
    if target.coupling.beta_is_bare:
        return "Use a larger beta0"
    return "Use a larger beta, or give the bare beta0, which has one solution"


def _next_factors(target: Target, rounds: Sequence[Round], tuned: TunedFactors) -> Array:
    """A bounded step towards the solution, shortened until the vacuum is stable."""
    given = np.array(rounds[-1].factors)
    step = tuned.factors - given
    step *= min(1, _LARGEST_STEP / max(np.abs(step).max(), 1e-12))
    if target.has_stable_vacuum(given + step):
        return given + step
    recent = np.array([each.factors for each in rounds[-_MOST_BLOCKED_STEPS:]])
    if len(recent) == _MOST_BLOCKED_STEPS and not any(map(target.has_stable_vacuum, recent + step)):
        raise CannotTuneError(
            f"the vacuum is unstable. The factors fall below u_s = {given[0]:.3f}, where the "
            "action's negative loops outweigh the others and the unit field is no longer its "
            f'minimum. {_way_out(target)}, or tadpole = "none"'
        )
    while not target.has_stable_vacuum(given + step):
        step /= 2
    return given + step


def _require_progress(target: Target, rounds: Sequence[Round], tuned: TunedFactors) -> None:
    is_at_fold = tuned.restoring < LEAST_RESTORING
    pilots = sum(each.is_pilot for each in rounds)
    is_sure = tuned.restoring + 2 * tuned.slope_error.max() < LEAST_RESTORING
    has_run_out = (pilots >= _MOST_PILOT_ROUNDS and rounds[-1].is_pilot) or len(
        rounds
    ) >= _MOST_ROUNDS
    if is_at_fold and (has_run_out or (is_sure and len(rounds) > 2)):
        raise CannotTuneError(
            f"there are two solutions or none. Near u_s = {rounds[-1].factors[0]:.3f} a change of "
            f"the factors in the action returns {1 - tuned.restoring:.1f} times itself. "
            + _way_out(target)
        )
    if has_run_out or (len(rounds) - pilots > 2 and tuned.misfit > _LARGEST_MISFIT):
        raise CannotTuneError(
            f"the factors have not settled in {len(rounds)} rounds, as happens where they jump at "
            f"a bulk transition. {_way_out(target)}"
        )


def next_plan(
    target: Target, rounds: Sequence[Round], tuned: TunedFactors, precision: float
) -> Plan | None:
    """None once the error is within the precision. Raises CannotTuneError if it never will be."""
    last, pace, errors = rounds[-1], _PACES[target.action.tadpole], tuned.errors()
    used = zip(rounds, tuned.scatter.samples, strict=True)
    have = sum(len(samples) for each, samples in used if each.size == last.size)
    is_solved = tuned.restoring >= LEAST_RESTORING
    # What is measured for a factor that the action holds fixed is no part of the answer.
    asked = slice(1 if target.theory.fixed[1] else 2)
    # An error far inside the precision need not be known so well, and is widened for that.
    in_tau = _SHORTEST_IN_TAU / (2 if errors[asked].max() < precision / 2 else 1)
    fewest = max(pace.fewest, math.ceil(in_tau * tuned.scatter.tau))
    _require_progress(target, rounds, tuned)
    is_precise = not last.is_pilot and have >= fewest and errors[asked].max() <= precision
    is_precise &= tuned.misfit <= _LARGEST_MISFIT
    if is_solved and is_precise and target.has_stable_vacuum(tuned.factors):
        return None
    factors = _next_factors(target, rounds, tuned)
    step = np.abs(tuned.factors - last.factors) * (tuned.scatter.deviations[len(factors) :] > 0)
    is_near = np.abs(tuned.slope @ step).max() < 2 * _NEAR * np.abs(1 - factors).max()
    # Far from the solution the slope can be small, and says nothing of the distance.
    is_near &= step.max() <= _LARGEST_STEP
    if last.is_pilot and not (is_solved and (is_near or np.all(step <= errors))):
        return _pilot(target, factors, last)

    size = last.size
    # A larger lattice is dear, so a slope that is still noisy is given the benefit of the doubt.
    doubt = np.diag(np.diag(tuned.slope_error))
    least_volume = tuned.errors("volume") / (1 + doubt[0, 0] / (1 - min(tuned.slope[0, 0], 0.5)))
    if is_solved and (last.is_pilot or least_volume[asked].max() > _MOST_VOLUME * precision):
        size = _main_lattice(target, factors, tuned.slope - doubt, precision)
        if size[0] <= last.size[0] and not last.is_pilot:
            size = lattice_of(target, factors, min(last.size) + 2)
    if size != last.size:
        return Plan(_new_round(target, factors, size, last), pace.fewest)

    room = np.maximum(precision**2 - tuned.errors("volume") ** 2, (precision / 2) ** 2)
    needed = have * np.max((tuned.errors("statistics", "self_consistency") ** 2 / room)[asked])
    left = max(math.ceil(1.05 * needed) - have, fewest - have, math.ceil(pace.fewest / 8))
    more = min(left, max(have, pace.fewest // 2))
    if np.all(step <= errors) and tuned.misfit <= _LARGEST_MISFIT:
        return Plan(replace(last, wanted=last.wanted + more), left)
    moved = _new_round(target, factors, size, last)
    return Plan(replace(moved, wanted=max(more, pace.fewest // 2)), left)
