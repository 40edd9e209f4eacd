"""The integrator's step, found by stochastic approximation during thermalisation.

In equilibrium the acceptance is the mean of 2/(1 + exp|ΔH|). Unlike min(1, exp(−ΔH)), that also
objects to the large negative ΔH of a field that is still settling. The gain falls only when the
error changes sign (Kesten, Ann. Math. Stat. 29 (1958) 41), so a poor start is soon forgotten.
"""

import math
from typing import NamedTuple

# The floor lets the step follow the factors from one round of tuning to the next.
_FIRST_GAIN, _LEAST_GAIN = 3.0, 0.3
# The step can grow only slowly, so one bad trajectory must not shorten it by more than this.
_LARGEST_CUT = 0.7


class StepSize(NamedTuple):
    """`turns` counts how often the step has changed between growing and shrinking."""

    step: float
    turns: int = 0
    was_growing: bool = True

    def after(self, energy_change: float, acceptance: float, order: int) -> "StepSize":
        """The next step, for an integrator of this order that is to reach this acceptance."""
        excess = 1 - math.tanh(abs(energy_change) / 2) - acceptance
        turns = self.turns + ((excess > 0) != self.was_growing)
        gain = max(_FIRST_GAIN / (1 + turns / 3), _LEAST_GAIN)
        factor = max(math.exp(gain * excess / order), _LARGEST_CUT)
        return StepSize(self.step * factor, turns, excess > 0)
