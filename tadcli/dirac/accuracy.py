"""How well the solver and the rational functions work, and what a user may fix of that."""

import math
from typing import NamedTuple

# The most by which the approximations may change the action, on any volume.
_ACTION_ERROR = 1e-5
_SMALLEST_ERROR = 1e-13


class Accuracy(NamedTuple):
    """Relative residuals, and relative errors of rational functions. None follows the volume.

    `preconditioning_masses` are the μ of ratios of det(K + μ²), and by default follow the spectrum.
    """

    force_residual: float = 1e-4
    action_residual: float | None = None
    force_error: float = 1e-4
    action_error: float | None = None
    preconditioning_masses: tuple[float, ...] | None = None

    def for_action(self, components: int) -> tuple[float, float]:
        """The residual and the error for a pseudofermion of so many complex numbers.

        Each number adds about 1 to the action. That is wrong at first order in a function's error,
        and at second order in the residual.
        """
        error = max(10.0 ** math.floor(math.log10(_ACTION_ERROR / components)), _SMALLEST_ERROR)
        residual = _ACTION_ERROR / math.sqrt(components)
        return self.action_residual or residual, self.action_error or error
