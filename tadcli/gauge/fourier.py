"""Preconditioners of the Landau functional. All ranks must call."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.arguments import (
    require_positive,
)
from tadcli.lattice.lanes import LaneArray
from tadcli.lattice.layout import Layout
from tadcli.lattice.transforms.fourier import FourierTransform
from tadcli.theory.quadratic import direction_weights


class FourierAcceleration:
    """1/(k̂² + m²), or 0 for a zero mode, on an algebra-valued field under any twist.

    That is the inverse Hessian of the functional for a smooth field, so a good step is near 1.
    """

    step = 1.0

    def __init__(
        self, layout: Layout, chi: float = 1.0, mass: float = 0.0, single: bool = False
    ) -> None:
        require_positive("chi", chi)
        require_positive("mass", mass, or_zero=True)

        def propagator(momenta: Sequence[NDArray[np.float64]]) -> NDArray[np.float64]:
            terms = zip(direction_weights(chi), momenta, strict=True)
            khat2 = mass**2 + sum(weight * 4 * np.sin(k / 2) ** 2 for weight, k in terms)
            return 1 / np.where(khat2 > 0, khat2, np.inf)

        self._transform = FourierTransform(layout, single)
        self._propagator = self._transform.multiplier(propagator)

    def __call__(self, source: LaneArray, target: LaneArray) -> None:
        self._transform.multiply(source, target, self._propagator)


class NoAcceleration:
    """The unit kernel, with the step that suits a mode of average k̂²."""

    def __init__(self, chi: float = 1.0) -> None:
        require_positive("chi", chi)
        self.step = 1 / (2 * float(direction_weights(chi).sum()))

    def __call__(self, source: LaneArray, target: LaneArray) -> None:
        target.data[:] = source.data
