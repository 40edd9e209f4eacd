"""What to simulate next, and when to stop. It depends on the measurements alone, not on the clock.

A small pilot lattice brings the factors near the solution. The rest is done on the smallest lattice
whose volume error leaves room for the statistics. An answer stands only once rounds that had it in
their action have measured it again.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tadcli.errors import ConvergenceError
from tadcli.series.boosted import Array
from tadcli.statistics.fixed_point import LEAST_RESTORING
from tadcli.tuning.confirmation import NEAR, is_confirmed, linear_rounds, specific_heat
from tadcli.tuning.pace import link_tolerance, pace_of
from tadcli.tuning.solution import TunedFactors
from tadcli.tuning.target import Round, Target
from tadcli.tuning.volume import lattice_of, volume_effect

PILOT_SIDE = 6
SIDES = (8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48)

_PILOT_SIDE_WITH_QUARKS = 4
_SHORTEST_IN_TAU = 32
_LARGEST_STEP = 0.03
# A lattice is kept until its volume error is this share of the precision.
_MOST_VOLUME = 0.8
_MOST_PILOT_ROUNDS, _MOST_ROUNDS = 20, 60
_MOST_BLOCKED_STEPS = 3
# Rounds that disagree by this χ² per degree of freedom are in different phases.
_LARGEST_MISFIT = 25
# A free field has 1, and the crossover of SU(3) about 3. At a first-order transition it grows with
# the volume. The second limit is for a run that is still too short to tell it well.
_LARGEST_SPECIFIC_HEAT, _LARGEST_EARLY_HEAT = 6, 10


class CannotTuneError(ConvergenceError):
    """There is no answer to give. The message is the reason, as the end of a sentence."""


class Plan(NamedTuple):
    """`next` is a new round, or the last one made longer. `left` counts measurements to come."""

    next: Round
    left: int


def _shortened(factors: Array) -> list[float]:
    """To five digits of 1 − u, so that the chain does not depend on the last bits of the fit."""
    decimals = 4 - math.floor(math.log10(max(np.abs(1 - factors).max(), 1e-11)))
    return np.round(factors, max(decimals, 6)).tolist()


def _new_round(
    target: Target, factors: Array, size: list[int], last: Round | None, precision: float
) -> Round:
    pace = pace_of(target, factors)
    settling = pace.after_change if last and last.size == size else pace.after_start
    tolerance = link_tolerance(factors, precision)
    return Round(
        size, _shortened(factors), settling, pace.interval, pace.fewest, link_tolerance=tolerance
    )


def _main_lattice(target: Target, factors: Array, slope: Array, precision: float) -> list[int]:
    """The feedback of the factors on themselves damps or amplifies the volume's error too."""
    allowed = pace_of(target, factors).volume_share * precision
    for side in (PILOT_SIDE, *SIDES):
        size = lattice_of(target, factors, side)
        error = volume_effect(target, factors, Round(size, [], 0, 0, 0)).error
        fed_back = np.linalg.solve(np.eye(len(factors)) - slope, error)
        # The law is roughest on the smallest lattice, which gets no credit for damping.
        errors = np.abs([fed_back, error * (side == PILOT_SIDE)])
        if errors[:, target.asked].max() <= allowed:
            return size
    raise CannotTuneError(
        f"a precision of {precision:g} needs a lattice of side above {SIDES[-1]}. Ask for less"
    )


def likely_lattice(target: Target, factors: Array, precision: float) -> list[int]:
    """The lattice that a precision takes near these factors, if they do not feed back."""
    try:
        return _main_lattice(target, factors, np.zeros((len(factors),) * 2), precision)
    except CannotTuneError:
        return lattice_of(target, factors, SIDES[-1])


def _pilot(target: Target, factors: Array, last: Round | None, precision: float) -> Plan:
    side = _PILOT_SIDE_WITH_QUARKS if target.theory.quarks else PILOT_SIDE
    size = lattice_of(target, factors, side)
    if last and max(np.divide(size, last.size).max(), np.divide(last.size, size).max()) < 1.4:
        size = last.size
    wanted = pace_of(target, factors).in_pilot_round
    pilot = _new_round(target, factors, size, last, precision)
    return Plan(replace(pilot, wanted=wanted, is_pilot=True), wanted)


def first_plan(target: Target, guess: Array, guess_error: float, precision: float) -> Plan:
    """A pilot is needed unless the guess is good, or the action does not depend on it."""
    while not target.has_stable_vacuum(guess):
        guess = guess + (1 - guess) / 10
    if not target.has_effect(guess).any():
        size = _main_lattice(target, guess, np.zeros((len(guess),) * 2), precision)
    elif guess_error > NEAR * np.abs(1 - guess).max():
        return _pilot(target, guess, None, precision)
    else:
        size = likely_lattice(target, guess, precision)
        if not target.theory.quarks:
            # Whether it has to be larger than this depends on the slope, which is not yet known.
            size = min(size, lattice_of(target, guess, SIDES[0]))
    first = _new_round(target, guess, size, None, precision)
    return Plan(first, first.wanted)


def _way_out(target: Target) -> str:
    if target.coupling.beta_is_bare:
        return "Use a larger beta0"
    return "Use a larger beta, or give the bare beta0, which has one solution"


def _next_factors(target: Target, rounds: Sequence[Round], tuned: TunedFactors) -> Array:
    """A bounded step towards the solution, shortened until the vacuum is stable."""
    given = np.array(rounds[-1].factors)
    has_effect = target.has_effect(given)
    step = has_effect * (tuned.factors - given)
    step *= min(1, _LARGEST_STEP / max(np.abs(step).max(), 1e-12))
    given = np.where(has_effect, given, tuned.factors)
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


def _next_lattice(
    target: Target, last: Round, tuned: TunedFactors, factors: Array, precision: float
) -> list[int]:
    # A larger lattice is dear, so a slope that is still noisy is given the benefit of the doubt.
    doubt = np.diag(np.diag(tuned.slope_error))
    least_volume = tuned.errors("volume") / (1 + doubt[0, 0] / (1 - min(tuned.slope[0, 0], 0.5)))
    if not last.is_pilot and least_volume[target.asked].max() <= _MOST_VOLUME * precision:
        return last.size
    size = _main_lattice(target, factors, tuned.slope - doubt, precision)
    if size[0] <= last.size[0] and not last.is_pilot:
        return lattice_of(target, factors, min(last.size) + 2)
    return size


def next_plan(
    target: Target, rounds: Sequence[Round], tuned: TunedFactors, precision: float
) -> Plan | None:
    """None once the answer is precise and confirmed. Raises CannotTuneError if it never will be."""
    last, errors, asked = rounds[-1], tuned.errors(), target.asked
    pace = pace_of(target, np.array(last.factors))
    nearby = linear_rounds(target, rounds, tuned)
    have = sum(len(tuned.scatter.samples[index]) for index in nearby)
    is_solved = tuned.restoring >= LEAST_RESTORING
    # An error far inside the precision need not be known so well, and is widened for that.
    # With quarks that goes for the statistical part alone, as a trajectory is dear.
    doubtful = tuned.errors("statistics") if target.theory.quarks else errors
    in_tau = _SHORTEST_IN_TAU / (2 if doubtful[asked].max() < precision / 2 else 1)
    fewest = max(pace.fewest, math.ceil(in_tau * tuned.scatter.tau))
    _require_progress(target, rounds, tuned)
    is_precise = not last.is_pilot and have >= fewest and errors[asked].max() <= precision
    is_precise &= is_solved and tuned.misfit <= _LARGEST_MISFIT and tuned.scatter.has_settled
    is_precise = is_precise and target.has_stable_vacuum(tuned.factors)
    if have >= pace.fewest and not (last.is_pilot or target.theory.quarks):
        heat = specific_heat(target, rounds, tuned, nearby)
        if heat > (_LARGEST_SPECIFIC_HEAT if is_precise else _LARGEST_EARLY_HEAT):
            raise CannotTuneError(
                f"it is at a bulk transition, where the specific heat is {heat:.0f} times a free "
                f"field's. {_way_out(target)}"
            )
    if is_precise and is_confirmed(target, rounds, tuned, precision):
        return None
    factors = _next_factors(target, rounds, tuned)
    step = np.abs(tuned.factors - last.factors) * target.has_effect(factors)
    is_near = np.abs(tuned.slope @ step).max() < 2 * NEAR * np.abs(1 - factors).max()
    # Far from the solution the slope can be small, and says nothing of the distance.
    is_near &= step.max() <= _LARGEST_STEP
    if last.is_pilot and not (is_solved and (is_near or np.all(step <= errors))):
        return _pilot(target, factors, last, precision)

    size = _next_lattice(target, last, tuned, factors, precision) if is_solved else last.size
    moved = _new_round(target, factors, size, last, precision)
    if size != last.size:
        return Plan(moved, pace.fewest)

    room = np.maximum(precision**2 - tuned.errors("volume", "method") ** 2, (precision / 2) ** 2)
    needed = have * np.max((tuned.errors("statistics", "self_consistency") ** 2 / room)[asked])
    left = max(math.ceil(1.05 * needed) - have, fewest - have, math.ceil(pace.fewest / 8))
    left = left if tuned.scatter.has_settled else max(left, pace.fewest // 2)
    more = min(left, max(have, pace.fewest // 2))
    is_biased = last.step or tuned.errors("method")[asked].max() > precision / 4
    is_sound = tuned.misfit <= _LARGEST_MISFIT and not (last.is_pilot or is_biased or is_precise)
    if is_sound and np.all(step <= errors):
        return Plan(replace(last, wanted=last.wanted + more), left)
    return Plan(replace(moved, wanted=max(more, pace.fewest // 2)), left)
