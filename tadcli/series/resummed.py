"""Two loops as an expansion in the tadpole factor itself, for actions with sea quarks.

With log u0 = l1 g² + l2 g⁴ + … for the mean factor u0 = (u_s³u_t)^(1/4), and y = −log u0,

    1/g² = |l1| (1/y + z(y)) + l2/l1,

where z = c1 y + c2 y² + … holds all that lies beyond two loops. y is a renormalised coupling, so z
is nearly straight where the series in g² bends sharply.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tadcli.errors import InputError
from tadcli.runtime.workspace import Workspace
from tadcli.series.boosted import DIRECTIONS, POWERS, Array, BoostedSeries
from tadcli.series.self_consistent import NoSolutionError
from tadcli.theory.coupling import CoupledAction, Parameters
from tadcli.theory.quarks import Quark

_LARGEST_Y = 0.3
#: 0.74, which no ensemble's u0 goes below.
SMALLEST_FACTOR = float(np.exp(-_LARGEST_Y))
_SCAN_STEPS = 60
_SUM_TOLERANCE = 1e-5

#: z as a function of y.
Remainder = Callable[[float], float]


def sea_of_series(theory: CoupledAction) -> tuple[Quark, ...]:
    """The quarks. Off a preset's line, two loops take a mass that is not given as zero."""
    try:
        return theory.sea
    except InputError:
        return theory.quarks


def _two_loops(y: float) -> float:
    return 0.0


@dataclass(frozen=True)
class ResummedSeries:
    """The terms l1 and l2 of log u_s and log u_t."""

    first: Array
    second: Array

    @classmethod
    def of_terms(cls, terms: Mapping[str, float]) -> Self:
        """From `a1_s`, `a2_s`, `a1_t` and `a2_t`."""
        a1, a2 = (np.array([terms[f"{name}_{x}"] for x in DIRECTIONS]) for name in ("a1", "a2"))
        return cls(a1, a2 - a1**2 / 2)

    @classmethod
    def computed(cls, workspace: Workspace, theory: CoupledAction, chi: float) -> Self:
        """At infinite volume and a rescaled χ. The sums are stored, and all ranks must call."""
        from tadcli.perturbation.stored import tadpole_factors

        action = replace(theory.action, chi=chi)
        terms = dict(
            tadpole_factors(workspace, action, None, _SUM_TOLERANCE, sea_of_series(theory)).values
        )
        if theory.has_one_factor:
            terms |= {f"{name}_t": terms[f"{name}_s"] for name in ("a1", "a2")}
        return cls.of_terms(terms)

    @property
    def slope(self) -> float:
        """|l1| of the mean factor."""
        return float(-POWERS @ self.first / 4)

    @property
    def ratio(self) -> float:
        """l2/l1 of the mean factor."""
        return float((POWERS @ self.second) / (POWERS @ self.first))

    def boosted(self) -> BoostedSeries:
        """The same two loops, as a series in g0²."""
        a1, a2 = self.first, self.second + self.first**2 / 2
        return BoostedSeries(np.array([a1, a2 + a1 * (POWERS @ a1)]), np.zeros((2, 2)))

    def factors(self, y: float) -> Array:
        """(u_s, u_t), which are right to two loops and have the mean exp(−y)."""
        x = y / self.slope
        return np.exp(self.first * x + (self.second - self.ratio * self.first) * x**2)

    def remainder(self, theory: CoupledAction, y: float) -> float:
        """The z with which this coupling has the mean factor exp(−y)."""
        beta = theory.parameters(self.factors(y)).beta
        return (beta / (2 * theory.action.colours) - self.ratio) / self.slope - 1 / y

    def solve(self, theory: CoupledAction, z: Remainder = _two_loops) -> float:
        """The smallest y at this coupling, which is the one that joins weak coupling."""

        def is_beyond(y: float) -> bool:
            return self.remainder(theory, y) > z(y)

        scan = _LARGEST_Y * np.arange(1, _SCAN_STEPS + 1) / _SCAN_STEPS
        low, high = 0.0, next(filter(is_beyond, scan.tolist()), None)
        if high is None:
            raise NoSolutionError("the coupling is too strong for the series")
        while high - low > 1e-14 * high:
            middle = (low + high) / 2
            low, high = (low, middle) if is_beyond(middle) else (middle, high)
        return high

    def response(self, theory: CoupledAction, y: float, z: Remainder = _two_loops) -> float:
        """dy/dz: how far the solution y moves if z is raised."""
        above, below = (self.remainder(theory, x) - z(x) for x in (y * 1.00001, y * 0.99999))
        return 2e-5 * y / (above - below)

    def errors(
        self, theory: CoupledAction, y: float, error: float, spread: float = 0.0
    ) -> Parameters:
        """Of each parameter, if y is uncertain by `error`.

        With a `spread`, u_s and u_t also move apart by that share of how they differ at one loop.
        """
        factors, shares = self.factors(y), -self.first / self.slope
        shifts = error * (np.abs(shares) + spread * np.abs(shares - 1))
        # Symmetry ties the two factors of an isotropic action; otherwise take the worst signs.
        moves = [shifts] if theory.has_one_factor else list(np.diag(shifts))
        moved = np.array([theory.parameters(factors * np.exp(1e-4 * move)) for move in moves])
        errors = Parameters(*(1e4 * np.abs(moved - theory.parameters(factors))).sum(0).tolist())
        return errors._replace(chi0=0.0, chi=0.0) if theory.has_one_factor else errors
