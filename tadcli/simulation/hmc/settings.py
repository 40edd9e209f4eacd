"""What a user may fix in a trajectory. Whatever is None is chosen during thermalisation."""

from dataclasses import dataclass
from typing import Literal

IntegratorName = Literal["leapfrog", "omelyan2", "omelyan4", "force-gradient"]

#: A chain with quarks needs about this many times the memory of one without.
MEMORY_WITH_QUARKS = 10


@dataclass(frozen=True)
class HmcSettings:
    """A trajectory of `length` has `steps` steps. Time is that of H = −Tr P² + S with dU/dτ = P U.

    With quarks, the gauge action takes `gauge_steps` between two of their forces.
    """

    length: float | None = None
    steps: int | None = None
    gauge_steps: int | None = None
    integrator: IntegratorName | None = None
    acceptance: float = 0.85
    force_residual: float | None = None
    action_residual: float | None = None
    force_error: float | None = None
    preconditioning_masses: tuple[float, ...] | None = None
