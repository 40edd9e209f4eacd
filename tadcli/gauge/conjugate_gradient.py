"""Preconditioned nonlinear conjugate gradient (Polak–Ribière), with no parameter to tune."""

import math
from collections.abc import Callable
from typing import NamedTuple

from tadcli.gauge.problem import Objective, Outcome, Preconditioner
from tadcli.gauge.space import Space

# Lengths of a move, as the r.m.s. of its coordinates' norm.
_LONGEST_FIRST_TRIAL = 2.0
_QUADRATIC_BELOW = 1.0

_SLOPE_REDUCTION = 0.5
_TRIALS = 12


class _Point(NamedTuple):
    """Where a line search ended, and the `slope` along its line there.

    An interpolated point is still `owed` a step along that line, which joins the next move.
    """

    value: float
    residual: float
    slope: float = 0.0
    owed: float | None = None


class ConjugateGradient:
    def __init__(self, objective: Objective, precondition: Preconditioner, space: Space) -> None:
        self._objective, self._precondition, self._space = objective, precondition, space
        self._gradient, self._last_gradient, self._direction, self._last_direction = (
            space.zeros() for _ in range(4)
        )

    def maximise(
        self,
        tolerance: float,
        max_iterations: int,
        is_settled: Callable[[], bool] = lambda: False,
        rounding: float = 1e-12,
        resume: bool = False,
    ) -> Outcome:
        """Climb until the squared norm of the gradient is within the tolerance.

        `is_settled` is asked after each iteration, and may end the climb sooner. `rounding` is the
        relative error of the function's values. To `resume` keeps the last climb's direction.
        """
        if not resume:
            self._step, self._last_rise = self._precondition.step, math.inf
        self._rounding = rounding
        point, iterations = self._evaluated(), 0
        while True:
            if not point.residual > tolerance or iterations == max_iterations:
                if point.owed is None:
                    return Outcome(point.value, iterations, point.residual)
                self._objective.move(self._direction, point.owed)
                point = self._evaluated()
                continue
            iterations += 1
            steepest = self._last_direction
            self._precondition(self._gradient, steepest)
            rise, overlap = self._space.dots(
                (self._gradient, steepest), (self._last_gradient, steepest)
            )
            if not rise > 0:
                # Only rounding errors are left, so this iteration is the last.
                max_iterations = iterations
                continue
            momentum = max(0.0, (rise - overlap) / self._last_rise)
            if rise + momentum * point.slope < 0.1 * rise:
                momentum = 0.0
            length = math.sqrt(self._space.blend(steepest, 1.0, self._direction, momentum))
            self._direction, self._last_direction = steepest, self._direction
            self._gradient, self._last_gradient = self._last_gradient, self._gradient
            self._last_rise, slope = rise, rise + momentum * point.slope
            point, self._step = self._search(point._replace(slope=slope), self._step, length)
            if is_settled():
                max_iterations = iterations

    def _evaluated(self) -> _Point:
        value = self._objective.evaluate(self._gradient)
        (residual,) = self._space.dots((self._gradient, self._gradient))
        return _Point(value, residual)

    def _search(self, start: _Point, step: float, length: float) -> tuple[_Point, float]:
        """The maximum along the direction, and the step to it.

        Near the maximum the function is a parabola, so one trial gives both the best step and, by
        interpolation, the gradient there.
        """
        objective, space = self._objective, self._space
        gradient, direction = self._gradient, self._direction
        value, slope, owed = start.value, start.slope, start.owed or 0.0
        step = min(step, _LONGEST_FIRST_TRIAL / length)
        position, low, low_slope, high, high_slope = 0.0, 0.0, slope, math.inf, 0.0
        for _ in range(_TRIALS):
            objective.move(direction, step - position, self._last_direction, owed)
            position, owed, new_value = step, 0.0, objective.evaluate(gradient)
            (new_slope,) = space.dots((gradient, direction))
            fraction = slope / (slope - new_slope) if new_slope < slope else math.inf
            if step * length < _QUADRATIC_BELOW and 0.3 < fraction < 1.8:
                owed = (fraction - 1) * step
                residual = space.blend(gradient, fraction, self._last_gradient, 1 - fraction)
                return _Point(new_value + new_slope * owed / 2, residual, 0.0, owed), step + owed

            has_risen = new_value > value - self._rounding * abs(value)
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
        (residual,) = space.dots((gradient, gradient))
        return _Point(new_value, residual, new_slope), position
