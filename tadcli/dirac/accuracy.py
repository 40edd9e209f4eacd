"""How well the solver and the rational functions work, and what a user may fix of that."""

import math
from typing import NamedTuple

# The most by which the approximations may change a pseudofermion's action, on any volume.
_ACTION_ERROR = 1e-5
# The force's, times the root of the number of components. They move ΔH by about 0.07, which
# is little beside the integrator's 0.4.
_FORCE_RESIDUAL, _FORCE_ERROR = 4e-2, 0.12
# Near the rounding errors of double and of single precision.
_SMALLEST_ERROR, _SMALLEST_IN_FORCE = 1e-13, 1e-6


class Tolerances(NamedTuple):
    """Relative residuals of the solver, and relative errors of the rational functions."""

    force_residual: float
    action_residual: float
    force_error: float
    action_error: float


class Accuracy(NamedTuple):
    """`Tolerances`, and the μ of ratios of det(K + μ²). Whatever is None is chosen."""

    force_residual: float | None = None
    action_residual: float | None = None
    force_error: float | None = None
    action_error: float | None = None
    preconditioning_masses: tuple[float, ...] | None = None

    def tolerances(self, components: int) -> Tolerances:
        """For a pseudofermion of so many complex numbers, each of which adds 1 to the action.

        The action is wrong at second order in the residual. A function's error enters at first
        order: twice through the refresh, and once through the value.
        """
        root = math.sqrt(components)
        return Tolerances(
            self.force_residual or max(_FORCE_RESIDUAL / root, _SMALLEST_IN_FORCE),
            self.action_residual or _ACTION_ERROR / root,
            self.force_error or max(_FORCE_ERROR / root, _SMALLEST_IN_FORCE),
            self.action_error or max(_ACTION_ERROR / (3 * components), _SMALLEST_ERROR),
        )
