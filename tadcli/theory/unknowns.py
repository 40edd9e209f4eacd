"""What has to be made self-consistent in a theory, as one array of values.

The array holds (u_s, u_t) as they are measured, or u0 alone if time is like space. A factor that
is not in the action has its place too, and has no effect. Any smeared factors in the quarks'
formulas follow.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tadcli.theory.actions import Loop
from tadcli.theory.coupling import CoupledAction, jacobian
from tadcli.theory.quarks import BareQuark

_Array = NDArray[np.float64]
_DERIVATIVE_STEP = 1e-5


class Unknowns:
    def __init__(self, theory: CoupledAction) -> None:
        self.theory = theory
        self.thin: tuple[str, ...] = ("u0",) if theory.has_one_factor else ("u_s", "u_t")
        self.names = self.thin + theory.smeared_factors

    def pair(self, factors: ArrayLike) -> _Array:
        """(u_s, u_t)."""
        return np.resize(np.asarray(factors)[: len(self.thin)], 2)

    def of_pair(self, pair: _Array) -> _Array:
        """The `thin` values for (u_s, u_t), or for a small change in them."""
        is_one = self.theory.has_one_factor
        return np.array([np.dot((3, 1), pair) / 4]) if is_one else np.asarray(pair, float)

    def weights(self, factors: _Array) -> tuple[Loop, ...]:
        """Each loop with its β c_W."""
        u = self.pair(factors)
        beta = self.theory.parameters(u).beta
        return tuple(Loop(path, beta * weight) for path, weight in self.theory.loops(u))

    def quarks(self, factors: _Array) -> tuple[BareQuark, ...]:
        smeared = zip(self.theory.smeared_factors, factors[len(self.thin) :].tolist(), strict=False)
        return self.theory.bare_quarks(self.pair(factors), dict(smeared))

    def in_quarks(self, factors: _Array) -> NDArray[np.bool_]:
        """Which values the Dirac operators depend on."""
        steps, here = _DERIVATIVE_STEP * np.eye(len(factors)), self.quarks(factors)
        return np.array([self.quarks(factors + step) != here for step in steps])

    def has_effect(self, factors: _Array) -> NDArray[np.bool_]:
        """Which values change the weight of a field."""
        return self.in_quarks(factors) | list(map(bool, self.derivatives(factors)))

    def derivatives(self, factors: _Array) -> list[list[Loop]]:
        """For each value, the loops whose β c_W depends on it, with the derivative."""
        found = []
        for step in _DERIVATIVE_STEP * np.eye(len(factors)):
            above, below = (dict(self.weights(factors + shift)) for shift in (step, -step))
            changes = {path: above.get(path, 0) - below.get(path, 0) for path in above | below}
            rounding = 1e-13 * max(map(abs, above.values()))
            found.append(
                [
                    Loop(path, change / (2 * _DERIVATIVE_STEP))
                    for path, change in changes.items()
                    if abs(change) > rounding
                ]
            )
        return found

    def expected_slope(self, factors: _Array, measured: _Array) -> _Array:
        """A rough derivative of the measured `thin` values by those in the loops.

        As at one loop, 1 − u is taken to go as one over the total weight of the loops through a
        link. Near the crossover the true slope is up to four times as steep.
        """

        def log_softness(values: _Array) -> _Array:
            stiffness = np.zeros(4)
            for path, weight in self.weights(values):
                stiffness += weight * np.bincount(np.abs(path) - 1, minlength=4)
            return self.of_pair(-np.log(np.abs([stiffness[:3].mean(), stiffness[3]])))

        return (measured - 1)[:, None] * jacobian(log_softness, factors)
