"""Preconditioned nonlinear conjugate gradient (Polak–Ribière), with no parameter to tune."""

import math

from tadcli.gauge.problem import Objective, Outcome, Preconditioner
from tadcli.gauge.space import Space
from tadcli.lattice.lanes import LaneArray

# Lengths of a move, as the r.m.s. of its coordinates' norm.
_LONGEST_FIRST_TRIAL = 2.0
_QUADRATIC_BELOW = 1.0

_SLOPE_REDUCTION = 0.5
_TRIALS = 12
_ROUNDING = 1e-12


class ConjugateGradient:
    def __init__(self, objective: Objective, precondition: Preconditioner, space: Space) -> None:
        self._objective, self._precondition, self._space = objective, precondition, space
        self._gradient, self._earlier, self._steepest, self._direction = (
            space.zeros() for _ in range(4)
        )

    def maximise(self, tolerance: float, max_iterations: int) -> Outcome:
        """Climb until the squared norm of the gradient is within the tolerance."""
        space, steepest, direction = self._space, self._steepest, self._direction
        value, step = self._objective.evaluate(self._gradient), self._precondition.step
        earlier_rise, is_exact, iterations = math.inf, True, 0
        while True:
            (residual,) = space.dots((self._gradient, self._gradient))
            if not residual > tolerance or iterations == max_iterations:
                if is_exact:
                    return Outcome(value, iterations, residual)
                value, is_exact = self._objective.evaluate(self._gradient), True
                continue
            iterations += 1
            self._precondition(self._gradient, steepest)
            rise, overlap, leftover = space.dots(
                (self._gradient, steepest), (self._earlier, steepest), (self._gradient, direction)
            )
            momentum = max(0.0, (rise - overlap) / earlier_rise)
            if rise + momentum * leftover < 0.1 * rise:
                momentum = 0.0
            if not rise > 0:
                return Outcome(value, iterations, residual)
            space.blend(direction, momentum, steepest, 1.0)
            self._gradient, self._earlier, earlier_rise = self._earlier, self._gradient, rise
            value, step, is_exact = self._search(direction, value, rise + momentum * leftover, step)

    def _search(
        self, direction: LaneArray, value: float, slope: float, step: float
    ) -> tuple[float, float, bool]:
        """Move to the maximum along a line: (value, step, whether it was evaluated there).

        Near the maximum the function is a parabola, so one trial gives both the best step and, by
        interpolation, the gradient there.
        """
        objective, space, gradient = self._objective, self._space, self._gradient
        length = math.sqrt(space.dots((direction, direction))[0])
        step = min(step, _LONGEST_FIRST_TRIAL / length)
        position, low, low_slope, high, high_slope = 0.0, 0.0, slope, math.inf, 0.0
        for _ in range(_TRIALS):
            objective.move(direction, step - position)
            position, new_value = step, objective.evaluate(gradient)
            (new_slope,) = space.dots((gradient, direction))
            fraction = slope / (slope - new_slope) if new_slope < slope else math.inf
            if step * length < _QUADRATIC_BELOW and 0.3 < fraction < 1.8:
                objective.move(direction, (fraction - 1) * step)
                space.blend(gradient, fraction, self._earlier, 1 - fraction)
                return new_value + new_slope * (fraction - 1) * step / 2, fraction * step, False

            has_risen = new_value > value - _ROUNDING * abs(value)
            if has_risen and abs(new_slope) < _SLOPE_REDUCTION * slope:
                break
            if has_risen and new_slope > 0:
                low, low_slope = step, new_slope
            else:
                high, high_slope = step, min(new_slope, 0.0) or -low_slope
            if high == math.inf:
                step *= min(fraction, 4.0)
            else:
                step = low + (high - low) * min(max(low_slope / (low_slope - high_slope), 0.1), 0.9)
        return new_value, position, True
