"""What defines a chain, and the step, friction and lengths that its action and lattice need."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.theory.actions import Action
from tadcli.theory.quadratic import largest_eigenvalue, quadratic_form
from tadcli.theory.tadpole_series import scheme_factors
from tadcli.theory.twist import Twist

#: Steps between measurements, before each of which the field is taken to Landau gauge.
INTERVAL = 2

# The phase by which the stiffest free mode turns in one step, and the isotropic Wilson action's
# friction. These bias a3 by about 1e-5. Less friction lets the high orders resonate.
_CAREFUL = 1.5, 6.0
# These relax the longest modes twice as fast, for three times the bias and noisier high orders.
_BRISK = 2.0, 4.0
MOST_BRISK_LOOPS = 4

# Lengths, in relaxation times of the slowest mode. Its square relaxes twice as fast.
_SETTLING, _TUNING, _SHORTEST_RUN, _STEP_CHECK = 2, 8, 20, 2
_FEWEST_MEASUREMENTS = 100


class Integrator(NamedTuple):
    """The momenta are damped once in each `step`, which is integrated in `substeps` parts."""

    step: float
    friction: float
    substeps: int = 1


def _two_digits(value: float) -> float:
    """So that a chain does not depend on the last bits of an eigenvalue."""
    return float(f"{value:.2g}")


def default_integrator(action: Action, brisk: bool = False) -> Integrator:
    """A step that suits the action's stiffest mode, and a friction that suits its smooth ones."""
    loops, small = action.weighted(), 1e-2
    along_each_axis = np.linalg.eigvalsh(quadratic_form(loops, small * np.eye(4)))
    slowest_speed = math.sqrt(along_each_axis[:, 1].min()) / small
    phase, friction = _BRISK if brisk else _CAREFUL
    step = phase / math.sqrt(largest_eigenvalue(loops))
    return Integrator(_two_digits(step), _two_digits(friction * slowest_speed))


@dataclass(frozen=True)
class Run:
    """One chain. Chains that differ only in their substeps get the same noise."""

    action: Action
    size: tuple[int, ...]
    twist: int
    loops: int
    integrator: Integrator
    seed: int = 1
    replica: int = 0

    @property
    def orders(self) -> int:
        """The highest power of g in the field. The traces are then known to one more."""
        return 2 * self.loops - 1

    @property
    def name(self) -> str:
        kind = f"chain{self.replica}" if self.integrator.substeps == 1 else "half_step"
        return f"{'x'.join(map(str, self.size))}_{kind}"

    @cached_property
    def relaxation(self) -> int:
        """The measurements in which the slowest free mode's amplitude falls by a factor e."""
        twist, (step, friction, _) = Twist(self.twist, self.action.colours), self.integrator
        shifts = [twist.momentum_shift(sector) / twist.colours for sector in twist.sectors]
        nearest = np.array(shifts)[:, None] - list(product((0, 1), repeat=4))
        form = quadratic_form(
            self.action.weighted(), 2 * np.pi * nearest.reshape(-1, 4) / self.size
        )
        # The lowest eigenvalue is the gauge mode's zero.
        softest = np.linalg.eigvalsh(form)[:, 1].min()
        overdamped = 2 * math.tanh(friction * step / 2) / (softest * step**2)
        return math.ceil(max(overdamped, 2 / (friction * step)) / INTERVAL)

    @property
    def _first_equilibrium(self) -> int:
        """Each order is driven by those below it, so the high ones take longer."""
        return (self.loops + 1) * self.relaxation

    @property
    def tuning_windows(self) -> list[range]:
        """The measurements from which the action's factors beyond two loops are set, in turn."""
        rounds = min(self.loops - 3, 2) if any(self.action.factors_left) else 0
        length, period = _TUNING * self.relaxation, (_TUNING + _SETTLING) * self.relaxation
        starts = (self._first_equilibrium + number * period for number in range(rounds))
        return [range(start, start + length) for start in starts]

    @property
    def discarded(self) -> int:
        """The measurements that go to thermalising and tuning."""
        windows = self.tuning_windows
        return (
            windows[-1].stop + _SETTLING * self.relaxation if windows else self._first_equilibrium
        )

    @property
    def shortest(self) -> int:
        """The fewest useful measurements, over all the chains of a lattice, that give an error."""
        return max(_SHORTEST_RUN * self.relaxation, _FEWEST_MEASUREMENTS)

    @property
    def shortest_share(self) -> int:
        """The fewest useful measurements that are worth thermalising a chain for."""
        return _SETTLING * self.relaxation

    @property
    def step_check(self) -> int:
        """The useful measurements over which a chain is compared with its twin of half the step."""
        return max(_STEP_CHECK * self.relaxation, _FEWEST_MEASUREMENTS // 2)

    def factors_in_action(self, exact: NDArray, history: Sequence[NDArray] | NDArray) -> NDArray:
        """The series of u_s and u_t, to one loop short, that the action holds after a history."""
        series = np.zeros((4, max(self.loops + 1, 3)))
        series[:, 0] = 1
        for window in self.tuning_windows:
            if window.stop <= len(history):
                series[:, 1:] = np.mean(history[window.start : window.stop], axis=0)[:, 1::2]
        series[:, 1:3] = exact
        factors = scheme_factors(self.action.tadpole, series).astype(float)[:, : self.loops]
        # Rounded, so that the chain does not depend on the last bits of the exact sums.
        return factors.round(9)

    def identity(self) -> dict[str, Any]:
        """What a stored chain must share with this one, by card key."""
        action = self.action.describe()
        return {
            "action.loops": [action["loops"], action.get("formulas", [])],
            "action.chi": action["chi"],
            "action.colours": action["colours"],
            "action.tadpole": action["tadpole"] if any(self.action.factors_left) else "none",
            "action.unit_u_t": self.action.unit_u_t and self.action.factors_left[1],
            "lattice.twist": self.twist,
            "nspt.loops": self.loops,
            "nspt.seed": self.seed,
            "the step and friction": list(self.integrator[:2]),
        }
