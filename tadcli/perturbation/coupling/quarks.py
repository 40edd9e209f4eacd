"""What one massless flavour adds to the coefficients of B² and E² at one loop.

Its vacuum polarisation is gauge invariant by itself, and does not depend on the gauge action or on
N. The continuum's Π/K = (5/3 − log k²/μ²)/24π² is subtracted, and the rest is taken to k = 0.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from tadcli.perturbation.exact.graded import graded_axes
from tadcli.perturbation.exact.lattice_sum import Values
from tadcli.perturbation.quarks.axes import ProbedAxis
from tadcli.perturbation.quarks.polarisation import Polarisation
from tadcli.runtime.progress import Advance
from tadcli.theory.actions import Action
from tadcli.theory.quarks import Quark

# Π/k² is fitted to these terms k^power log^j k. After the constant comes a gluon mass, which is
# only an error of the sum, and then the lattice artefacts.
_POWERS, _LOGARITHMS = np.array([(0, 0), (-2, 0), *product((2, 4, 6), (0, 1))]).T[:, :, None]
_SECONDS_PER_MOMENTUM = 1.5e-6


@dataclass(frozen=True)
class QuarkCouplingSum:
    """One flavour of a massless `quark`, at the χ of `action` and a `level` of graded axes."""

    action: Action
    quark: Quark
    level: int

    def __str__(self) -> str:
        return f"graded level {self.level} ({self.quark.action} quarks)"

    def describe(self) -> dict[str, Any]:
        """All that the values depend on, as JSON."""
        where = {"observable": "coupling", "level": self.level}
        return {"quark": self.quark.describe(), "chi": float(self.action.chi), **where}

    @property
    def _points(self) -> float:
        axes = graded_axes(self.level, self.action.chi)
        return float(np.prod([len(axis.momenta) for axis in axes]))

    @property
    def cost(self) -> float:
        """Rough seconds of one core."""
        return _SECONDS_PER_MOMENTUM * self._points

    @property
    def memory(self) -> float:
        """An estimate of the peak, in bytes."""
        return 400 * self._points


def evaluate_quark_coupling(
    one: QuarkCouplingSum, advance: Advance = lambda amount: None
) -> Values:
    """The values of `evaluate_gluon_coupling`, but for q*."""
    chi, stride = one.action.chi, 1 + one.quark.is_staggered
    # Each level reaches twice as far, which lets it use smaller momenta.
    k = 1.9 * min(chi, 1) * 2 ** (-one.level / 6 - np.arange(len(_POWERS)) / 2)
    axes = [
        ProbedAxis(axis, stride, (0.0, *(k / unit)))
        for axis, unit in zip(graded_axes(one.level, chi), (1, 1, 1, chi), strict=True)
    ]
    tensor = Polarisation(one.quark, chi, axes, lambda: advance(0)).tensor()
    advance(one.cost)
    along_an_axis = {
        "magnetic": chi * tensor[1, 1, 1:, 0, 0, 0],
        "electric_moving": chi * tensor[1, 1, 0, 0, 0, 1:],
        "electric": tensor[3, 3, 1:, 0, 0, 0] / chi,
    }
    continuum = (5 / 3 - np.log(k**2)) / (24 * np.pi**2)
    weights = np.linalg.solve((k / k[0]) ** _POWERS * np.log(k) ** _LOGARITHMS, np.eye(len(k))[0])
    return {name: float(weights @ (it / k**2 - continuum)) for name, it in along_an_axis.items()}
