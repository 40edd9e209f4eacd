"""The paper's maximiser (hep-lat/0402033, section III C): steepest ascent with a dyadic search.

A small move g_1 is squared repeatedly, g_m = g_(m−1)². The largest is applied for as long as the
function rises, and the smaller ones then refine the position in turn. Each g_m is taken as
exp(2^(m−1) ε ω), which is the same matrix and needs no field of its own.
"""

from collections.abc import Callable

from tadcli.gauge.problem import Objective, Outcome, Preconditioner
from tadcli.gauge.space import Space

SQUARINGS = 5
_SMALLEST_SCALE = 1e-6


class SteepestAscent:
    def __init__(self, objective: Objective, precondition: Preconditioner, space: Space) -> None:
        self._objective, self._precondition, self._space = objective, precondition, space
        self._gradient, self._direction = space.zeros(), space.zeros()

    def maximise(
        self, tolerance: float, max_iterations: int, is_settled: Callable[[], bool] = lambda: False
    ) -> Outcome:
        """Climb until the squared norm of the accelerated gradient is within the tolerance.

        `is_settled` is asked once in each iteration, and may end the climb sooner.
        """
        scale, iterations = 1.0, 0
        while True:
            value = self._objective.evaluate(self._gradient)
            self._precondition(self._gradient, self._direction)
            (residual,) = self._space.dots((self._direction, self._direction))
            is_spent = iterations == max_iterations or scale < _SMALLEST_SCALE
            if not residual > tolerance or is_spent or is_settled():
                return Outcome(value, iterations, residual)
            iterations += 1
            # When even g_1 overshoots, ε was not small enough.
            rose = self._search(value, scale * self._precondition.step)
            scale = min(2 * scale, 1.0) if rose else scale / 2**SQUARINGS

    def _search(self, value: float, largest_step: float) -> bool:
        best, position = 0.0, 0.0
        for level in range(SQUARINGS):
            for step in (largest_step / 2**level, -largest_step / 2**level):
                start = best
                while best + step > 0:
                    self._objective.move(self._direction, best + step - position)
                    position = best + step
                    trial = self._objective.evaluate(self._gradient)
                    if not trial > value:
                        break
                    best, value = position, trial
                    # Two such steps make one of the level before, which was tried and did not rise.
                    if level:
                        break
                if best != start or not level:
                    break
        self._objective.move(self._direction, best - position)
        return best > 0
