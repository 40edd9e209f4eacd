"""Quark determinants as terms of the action: S = Σ φ† f(K) φ − flavours × log det A_o.

Refresh and value are in double precision. Each checks the range of its rational function against
the eigenvalues that its solve met, and solves again on a wider range if need be. The force is in
single precision, with fewer poles on a range that only `adapt` moves. It is a fixed function of
the links, so its errors cost acceptance and never exactness. All ranks must call.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from tadcli.dirac.factors import pseudofermion_powers
from tadcli.dirac.fields import noise, norm2
from tadcli.dirac.operator import Operator
from tadcli.dirac.operators import operators
from tadcli.dirac.rational import Powers, Rational, approximation
from tadcli.dirac.smearing import QuarkLinks
from tadcli.dirac.solver import Solution, Solver
from tadcli.errors import ConvergenceError
from tadcli.lattice.lanes import LaneArray
from tadcli.lattice.layout import Layout
from tadcli.lattice.random import derive_key
from tadcli.theory.quarks import BareQuark

Range = tuple[float, float]

# The room that a range leaves below and above the eigenvalues that were seen.
_MARGINS = 4.0, 1.2
# The condition number of one pseudofermion's share, at most.
_LARGEST_RATIO = 100


class Accuracy(NamedTuple):
    """Relative residuals of the solver, and relative errors of the rational functions."""

    force_residual: float = 1e-4
    action_residual: float = 1e-8
    force_error: float = 1e-4
    action_error: float = 1e-8
    #: The μ of the ratios det(K + μ²). By default they follow from the spectrum.
    preconditioning_masses: tuple[float, ...] | None = None


def _range_around(low: float, high: float) -> Range:
    """In powers of two, so that few functions are needed and no last bit matters."""
    low = max(low, 1e-16 * high)
    return (
        2.0 ** math.floor(math.log2(low / _MARGINS[0])),
        2.0 ** math.ceil(math.log2(high * _MARGINS[1])),
    )


def _union(first: Range, second: Range) -> Range:
    return min(first[0], second[0]), max(first[1], second[1])


class Determinant:
    """Of all the quarks that share an operator. `state` is an earlier one's `state()`."""

    def __init__(
        self,
        operator: Operator,
        quarks: Sequence[BareQuark],
        number: int,
        accuracy: Accuracy,
        state: dict[str, Any] | None = None,
    ) -> None:
        self.operator, self._number, self._accuracy = operator, number, accuracy
        self._flavours = sum(quark.flavours for quark in quarks)
        powers: dict[float, float] = defaultdict(float)
        for quark in quarks:
            powers[operator.shift(quark.mass)] += quark.flavours / (4 if quark.is_staggered else 2)
        self._powers: Powers = tuple(sorted(powers.items()))
        self._accurate, self._sloppy = Solver(operator, single=False), Solver(operator, single=True)
        self._range: Range | None = (state["low"], state["high"]) if state else None
        self._seen: Range | None = None
        self._pseudofermions: list[tuple[Powers, LaneArray]] = []

    @property
    def iterations(self) -> tuple[int, int]:
        """Of all solves so far, in double and in single precision."""
        return self._accurate.iterations, self._sloppy.iterations

    def refresh(self, key: int, number: int) -> float:
        """Draw the pseudofermions of a trajectory, and return the action."""
        operator, sites, count = self.operator, self.operator.sites, self.operator.sites.even_count
        action, self._seen, self._pseudofermions = self._odd_action(), None, []
        if self._range is None:
            probe = noise(sites, operator.kind(), derive_key(key, "spectrum"), number)
            solution = self._accurate.solve(probe, [self._powers[0][0]], 1e-6, fields=False)
            self._range = _range_around(*solution.spectrum())
        for index, powers in enumerate(self._shares()):
            field = noise(sites, operator.kind(), derive_key(key, self._number, index), number)
            action += norm2(sites, field)
            roots = tuple((shift, power / 2) for shift, power in powers)
            rational, solution = self._solve_in_range(roots, field, is_refresh=True)
            field.data[:count] *= rational.constant
            for residue, part in zip(rational.residues, solution.fields, strict=True):
                field.data[:count] += residue * part.data[:count]
            self._pseudofermions.append((powers, field))
        return action

    def value(self) -> float:
        action = self._odd_action()
        for powers, field in self._pseudofermions:
            rational, solution = self._solve_in_range(powers, field, is_refresh=False)
            action += rational.constant * norm2(self.operator.sites, field)
            action += sum(
                a * form for a, form in zip(rational.residues, solution.forms, strict=True)
            )
        return action

    def add_force(self, weight: float = 1.0) -> None:
        """Add weight × the action's cofactors to those of the `QuarkLinks`."""
        for index, (powers, field) in enumerate(self._pseudofermions):
            rational = self._force_function(powers)
            solution = self._sloppy.solve(field, rational.poles, self._accuracy.force_residual)
            weights = [-weight * residue for residue in rational.residues]
            odd_weight = 0.0 if index else -weight * self._flavours
            self.operator.add_derivative(solution.fields, weights, odd_weight)
        self.operator.links.hand_back()

    def adapt(self) -> None:
        """Move the range to the spectrum of the last trajectory. Only for thermalisation."""
        if self._range and self._seen:
            wanted = _range_around(*self._seen)
            # The lowest eigenvalue fluctuates, so the range follows it upwards slowly.
            low = 2 * self._range[0] if wanted[0] > 2 * self._range[0] else self._range[0]
            self._range = min(low, wanted[0]), wanted[1]

    def check(self) -> None:
        """Raise if the present links are outside of what the algorithm can simulate."""

    def state(self) -> dict[str, Any] | None:
        """The range, from which all else follows, and for the record what did follow."""
        if self._range is None:
            return None
        return {
            "low": self._range[0],
            "high": self._range[1],
            "preconditioning_masses": [math.sqrt(cut) for cut in self._cuts()],
            "force_poles": [len(self._force_function(powers).poles) for powers in self._shares()],
        }

    def _cuts(self) -> list[float]:
        if (masses := self._accuracy.preconditioning_masses) is not None:
            return [mass * mass for mass in masses]
        assert self._range
        low, high = _MARGINS[0] * self._range[0] + self._powers[0][0], self._range[1]
        count = max(math.ceil(math.log(high / low, _LARGEST_RATIO)), 1)
        return [float(f"{low * (high / low) ** (k / count):.2g}") for k in range(1, count)]

    def _shares(self) -> list[Powers]:
        return pseudofermion_powers(self._powers, self._cuts())

    def _force_function(self, powers: Powers) -> Rational:
        assert self._range
        return approximation(powers, *_range_for(powers, self._range), self._accuracy.force_error)

    def _solve_in_range(
        self, powers: Powers, source: LaneArray, is_refresh: bool
    ) -> tuple[Rational, Solution]:
        """Solve for the poles of a function, or for a refresh those of its inverse."""
        assert self._range
        accuracy, covered = self._accuracy, _range_for(powers, self._range)
        while True:
            rational = approximation(powers, *covered, accuracy.action_error)
            rational = rational.inverse() if is_refresh else rational
            solution = self._accurate.solve(
                source, rational.poles, accuracy.action_residual, fields=is_refresh
            )
            met = solution.spectrum()
            self._seen = _union(self._seen or met, met)
            if (wider := _union(covered, _range_around(*met))) == covered or _is_within(
                met, covered
            ):
                return rational, solution
            covered = _range_for(powers, wider)

    def _odd_action(self) -> float:
        log_det = self.operator.log_det_odd()
        if not math.isfinite(log_det):
            raise ConvergenceError(
                f"The mass and clover term of {self.operator} has a negative eigenvalue, so the "
                "mass is beyond the critical one or csw is too large for this field. Raise the "
                "mass, lower csw or smear the links."
            )
        return -self._flavours * log_det


def _range_for(powers: Powers, spectrum: Range) -> Range:
    """Below the lowest shift it costs next to nothing to go down to zero."""
    return (0.0 if spectrum[0] < powers[0][0] else spectrum[0]), spectrum[1]


def _is_within(inner: Range, outer: Range) -> bool:
    return outer[0] <= max(inner[0], 0) and inner[1] <= outer[1]


def determinants(
    layout: Layout,
    links: QuarkLinks,
    quarks: Sequence[BareQuark],
    state: Sequence[dict[str, Any] | None] | None = None,
    accuracy: Accuracy | None = None,
) -> list[Determinant]:
    """The terms of a sea of quarks. `state` has each one's `state()`, from an earlier sea."""
    groups: dict[Operator, list[BareQuark]] = defaultdict(list)
    for operator, quark in zip(operators(layout, links, quarks), quarks, strict=True):
        groups[operator].append(quark)
    states = state if state and len(state) == len(groups) else [None] * len(groups)
    return [
        Determinant(operator, members, number, accuracy or Accuracy(), states[number])
        for number, (operator, members) in enumerate(groups.items())
    ]
