"""Two loops as an expansion in the tadpole factor itself, for actions that we cannot simulate.

With log u0 = l1 g² + l2 g⁴ + … for the mean factor u0 = (u_s³u_t)^(1/4), and y = −log u0,

    1/g² = |l1| (1/y + z(y)) + l2/l1,

where z = c1 y + c2 y² + … holds all that lies beyond two loops. y is a renormalised coupling, so z
is nearly straight where the series in g² bends sharply.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tadcli.series.boosted import DIRECTIONS, POWERS, Array
from tadcli.series.self_consistent import NoSolutionError
from tadcli.storage.results import Row
from tadcli.theory.coupling import Coupling
from tadcli.theory.quarks import Quark

_LARGEST_Y = 0.3
#: 0.74, which no ensemble's u0 goes below.
SMALLEST_FACTOR = float(np.exp(-_LARGEST_Y))
_SCAN_STEPS = 60
# Bounds on z/y to first order. They cover the quenched atlas up to y = 0.12, and beyond that the
# ensembles of docs/quarks.md, whose light quarks make z smaller.
_LARGEST_SLOPE = {"plaquette": 15.0, "landau": 35.0}
# Heavy quarks are quenched, and the whole atlas needs a bound that is wider by this share. It is
# phased out by the number of light flavours that those ensembles have.
_QUENCHED_EXCESS, _CHECKED_FLAVOURS = 0.8, 3
# The same where loops' coefficients are formulas in a Landau link, which feeds back most.
_EXCESS_WITH_FORMULAS = 2.0

#: z as a function of y.
Remainder = Callable[[float], float]


def _two_loops(y: float) -> float:
    return 0.0


@dataclass(frozen=True)
class Resummed:
    """The terms l1 and l2 of log u_s and log u_t, for SU(`colours`)."""

    first: Array
    second: Array
    colours: int
    unit_u_t: bool = False

    @classmethod
    def of(cls, terms: Mapping[str, float], colours: int, unit_u_t: bool = False) -> "Resummed":
        """From `a1_s`, `a2_s`, `a1_t` and `a2_t`."""
        a1, a2 = (np.array([terms[f"{name}_{x}"] for x in DIRECTIONS]) for name in ("a1", "a2"))
        return cls(a1, a2 - a1**2 / 2, colours, unit_u_t)

    @property
    def is_isotropic(self) -> bool:
        return not (self.unit_u_t or np.ptp(self.first) or np.ptp(self.second))

    @property
    def slope(self) -> float:
        """|l1| of the mean factor."""
        return float(-POWERS @ self.first / 4)

    @property
    def ratio(self) -> float:
        """l2/l1 of the mean factor."""
        return float((POWERS @ self.second) / (POWERS @ self.first))

    def factors(self, y: float) -> Array:
        """(u_s, u_t), which are right to two loops and have the mean exp(−y)."""
        x = y / self.slope
        return np.exp(self.first * x + (self.second - self.ratio * self.first) * x**2)

    def parameters(self, coupling: Coupling, factors: Array) -> dict[str, float]:
        u_s, u_t = factors.tolist()
        return coupling.parameters(self.colours, u_s, 1.0 if self.unit_u_t else u_t)

    def remainder(self, coupling: Coupling, y: float) -> float:
        """The z with which this coupling has the mean factor exp(−y)."""
        beta = self.parameters(coupling, self.factors(y))["beta"]
        return (beta / (2 * self.colours) - self.ratio) / self.slope - 1 / y

    def solve(self, coupling: Coupling, z: Remainder = _two_loops) -> float:
        """The smallest y at this coupling, which is the one that joins weak coupling."""

        def is_beyond(y: float) -> bool:
            return self.remainder(coupling, y) > z(y)

        scan = _LARGEST_Y * np.arange(1, _SCAN_STEPS + 1) / _SCAN_STEPS
        low, high = 0.0, next(filter(is_beyond, scan.tolist()), None)
        if high is None:
            raise NoSolutionError("the coupling is too strong for the series")
        while high - low > 1e-14 * high:
            middle = (low + high) / 2
            low, high = (low, middle) if is_beyond(middle) else (middle, high)
        return high

    def response(self, coupling: Coupling, y: float, z: Remainder = _two_loops) -> float:
        """dy/dz: how far the solution y moves if z is raised."""
        above, below = (self.remainder(coupling, x) - z(x) for x in (y * 1.00001, y * 0.99999))
        return 2e-5 * y / (above - below)

    def with_errors(self, coupling: Coupling, y: float, error: float, spread: float = 0.0) -> Row:
        """Each of `Coupling.parameters` and its `_err`, if y is uncertain by `error`.

        With a `spread`, u_s and u_t also move apart by that share of how they differ at one loop.
        """
        factors, shares = self.factors(y), -self.first / self.slope
        shifts = error * (np.abs(shares) + spread * np.abs(shares - 1))
        # Symmetry ties the two factors of an isotropic action; otherwise take the worst signs.
        moves = [shifts] if self.is_isotropic else list(np.diag(shifts))
        moved = [self.parameters(coupling, factors * np.exp(1e-4 * move)) for move in moves]
        row: Row = {}
        for name, value in self.parameters(coupling, factors).items():
            row |= {name: value, f"{name}_err": sum(1e4 * abs(it[name] - value) for it in moved)}
        if self.is_isotropic:
            row |= {"chi_err": 0.0, "chi0_err": 0.0, "u0": row["u_s"], "u0_err": row["u_s_err"]}
        return row

    def first_guess(
        self, coupling: Coupling, scheme: str, sea: Sequence[Quark], has_formulas: bool = False
    ) -> Row:
        """The parameters at two loops, with errors that bound the higher orders."""
        y = self.solve(coupling)
        # The coupling runs with g²N, while y goes as (N² − 1)/N. This is 1 for SU(3).
        running = max(1.0, 8 / 9 * self.colours**2 / (self.colours**2 - 1))
        light = sum(it.flavours / (1 + it.mass * max(1.0, coupling.chi)) ** 2 for it in sea)
        excess = _EXCESS_WITH_FORMULAS if has_formulas and scheme == "landau" else _QUENCHED_EXCESS
        widening = 1 + excess * max(0.0, 1 - light / _CHECKED_FLAVOURS)
        error = _LARGEST_SLOPE[scheme] * widening * running**2 * y * self.response(coupling, y)
        if error > y:
            raise NoSolutionError(
                "the coupling is so strong that the error of u would exceed 1 − u"
            )
        return self.with_errors(coupling, y, error, spread=float(scheme == "plaquette"))
