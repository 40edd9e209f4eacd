"""A field φ with the action φ† f(K) φ, which stands for 1/det f(K).

Refresh and value have double precision. Each checks the range of its rational function against
the eigenvalues that its solve met, and solves again on a wider range if need be. The force is in
single precision, with fewer poles on a fixed range. It is a fixed function of the links, so its
errors cost acceptance and never exactness. All ranks must call.
"""

import math
from collections.abc import Sequence

from tadcli.dirac.accuracy import Tolerances
from tadcli.dirac.fields import noise, norm2, plus_imaginary
from tadcli.dirac.rational import Powers, Rational, approximation, is_rational
from tadcli.dirac.refinement import refined
from tadcli.dirac.solver import Solution, Solver
from tadcli.dirac.spectrum import Range
from tadcli.dirac.wilson import Wilson
from tadcli.lattice.lanes import LaneArray

# The value's error is of second order in the residual, so that may be larger than the refresh's.
_VALUE_ALLOWANCE = 20


def function_on(spectrum: Range, powers: Powers, error: float) -> Rational:
    """Below the lowest shift it costs next to nothing to go down to zero."""
    return approximation(powers, *_covered(spectrum, powers), error)


def _covered(spectrum: Range, powers: Powers) -> Range:
    return Range(0.0, spectrum.high) if spectrum.low < powers[0][0] else spectrum


class Pseudofermion:
    """`met` has the eigenvalues that its accurate solves came across."""

    def __init__(
        self,
        powers: Powers,
        spectrum: Range,
        tolerances: Tolerances,
        solvers: tuple[Solver, Solver],
    ) -> None:
        self._powers, self._spectrum, self._tolerances = powers, spectrum, tolerances
        self._accurate, self._sloppy = solvers
        self._operator = operator = self._accurate.operator
        self._sites, self._field = operator.sites, operator.field()
        self.met: list[Range] = []

    def refresh(self, key: int, number: int) -> float:
        """Draw φ = f(K)^(−1/2) η, and return its action, η†η."""
        eta = noise(self._sites, self._operator.kind(), key, number)
        action = norm2(self._sites, eta)
        is_factorised = isinstance(self._operator, Wilson) and is_rational(self._powers)
        self._field = self._through_factors(eta) if is_factorised else self._through_root(eta)
        return action

    def value(self) -> float:
        rational, solution = self._solve(self._powers, self._field, is_refresh=False)
        forms = zip(rational.residues, solution.forms, strict=True)
        return rational.constant * norm2(self._sites, self._field) + sum(a * b for a, b in forms)

    def add_derivative(self, weight: float) -> None:
        """Add weight × the action's cofactors to the operator's."""
        rational = function_on(self._spectrum, self._powers, self._tolerances.force_error)
        solution = self._sloppy.solve(self._field, rational.poles, self._tolerances.force_residual)
        self._operator.add_derivative(solution.fields, [-weight * a for a in rational.residues])

    def _through_root(self, eta: LaneArray) -> LaneArray:
        roots = tuple((shift, power / 2) for shift, power in self._powers)
        rational, solution = self._solve(roots, eta, is_refresh=True)
        even = eta.data[: self._sites.even_count]
        even *= rational.constant
        for residue, part in zip(rational.residues, solution.fields, strict=True):
            even += residue * part.data[: len(even)]
        return eta

    def _through_factors(self, field: LaneArray) -> LaneArray:
        """Q² + μ² = (Q + iμ)†(Q + iμ), so only the heavier μ of a ratio needs a solve."""
        for shift, power in self._powers:
            if power > 0:
                (field,) = self._solution(field, [shift], is_refresh=True).fields
            image = self._operator.field()
            self._operator.apply(field, image)
            field = plus_imaginary(self._sites, image, math.sqrt(shift), field)
        return field

    def _solve(
        self, powers: Powers, source: LaneArray, is_refresh: bool
    ) -> tuple[Rational, Solution]:
        """For the poles of a function, or for a refresh those of its inverse."""
        spectrum = self._spectrum
        while True:
            rational = function_on(spectrum, powers, self._tolerances.action_error)
            rational = rational.inverse() if is_refresh else rational
            solution = self._solution(source, rational.poles, is_refresh)
            self.met.append(met := solution.spectrum())
            wider = spectrum | met.with_margins()
            if is_rational(powers) or _covered(spectrum, powers).holds(met) or wider == spectrum:
                return rational, solution
            spectrum = wider

    def _solution(self, source: LaneArray, shifts: Sequence[float], is_refresh: bool) -> Solution:
        residual = self._tolerances.action_residual * (1 if is_refresh else _VALUE_ALLOWANCE)
        quick = refined(self._sloppy, source, shifts[0], residual) if len(shifts) == 1 else None
        return quick or self._accurate.solve(source, shifts, residual, fields=is_refresh)
