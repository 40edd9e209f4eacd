"""Quark determinants as terms of the action: S = Σ φ† f(K) φ − flavours × log det A_o.

All that a determinant chooses follows from one range of eigenvalues, which only `adapt` moves.
All ranks must call.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, Literal, TypeVar

from tadcli.dirac.accuracy import Accuracy
from tadcli.dirac.even_odd import Operator
from tadcli.dirac.factors import preconditioning_shifts, pseudofermion_powers
from tadcli.dirac.fields import noise
from tadcli.dirac.operators import operators
from tadcli.dirac.pseudofermion import Pseudofermion, function_on
from tadcli.dirac.rational import Powers
from tadcli.dirac.smearing import QuarkLinks
from tadcli.dirac.solver import Solver
from tadcli.dirac.spectral_flow import require_simulable
from tadcli.dirac.spectrum import Range
from tadcli.dirac.wilson import Wilson
from tadcli.errors import ConvergenceError
from tadcli.lattice.layout import Layout
from tadcli.lattice.random import derive_key
from tadcli.theory.quarks import BareQuark

T = TypeVar("T")
State = dict[str, Any] | None
#: Of a force. The light part takes most of the solver's time, but is small and smooth.
Part = Literal["all", "light", "heavy"]

_PROBE_RESIDUAL = 1e-6


class Determinant:
    """Of all the quarks that share an operator. `state` is an earlier one's `state()`."""

    def __init__(
        self,
        operator: Operator,
        quarks: Sequence[BareQuark],
        index: int,
        accuracy: Accuracy,
        state: State = None,
    ) -> None:
        self.operator, self._index, self._masses = operator, index, accuracy.preconditioning_masses
        components = operator.sites.layout.volume // 2 * operator.kind().width // 2
        self._tolerances = accuracy.tolerances(components)
        self._flavours = sum(quark.flavours for quark in quarks)
        powers: dict[float, float] = defaultdict(float)
        for quark in quarks:
            powers[operator.shift(quark.mass)] += quark.flavours / (4 if quark.is_staggered else 2)
        self._powers: Powers = tuple(sorted(powers.items()))
        self._solvers = Solver(operator, single=False), Solver(operator, single=True)
        self._range = Range(state["low"], state["high"]) if state else None
        self._pseudofermions: list[Pseudofermion] = []
        self._trajectory = 0
        #: How many of this trajectory's pseudofermions lie below the first cut, if there is one.
        self.light_count = 0

    @property
    def iterations(self) -> list[int]:
        """Of all solves so far, in double and in single precision."""
        return [solver.iterations for solver in self._solvers]

    def refresh(self, key: int, number: int) -> float:
        """Draw the pseudofermions of a trajectory, and return the action."""
        action, self._trajectory = self._odd_action(), number
        spectrum = self._range = self._range or self._first_range(key)
        shares = pseudofermion_powers(self._powers, self._cuts(spectrum))
        self._pseudofermions = [
            Pseudofermion(powers, spectrum, self._tolerances, self._solvers) for powers in shares
        ]
        self.light_count = shares.count(shares[0]) * (shares[0] != shares[-1])
        for index, pseudofermion in enumerate(self._pseudofermions):
            action += pseudofermion.refresh(derive_key(key, self._index, index), number)
        return action

    def value(self) -> float:
        return self._odd_action() + sum(each.value() for each in self._pseudofermions)

    def add_force(self, weight: float = 1.0) -> None:
        """Add weight × the action's cofactors to those of the `QuarkLinks`."""
        add_forces([self], weight)

    def add_derivative(self, weight: float, part: Part = "all") -> None:
        """What in `add_force` touches nothing which other determinants share."""
        split = self.light_count
        chosen = {"all": slice(None), "light": slice(split), "heavy": slice(split, None)}[part]
        for pseudofermion in self._pseudofermions[chosen]:
            pseudofermion.add_derivative(weight)
        self.operator.add_local_derivative(0.0 if part == "light" else -weight * self._flavours)

    def adapt(self) -> None:
        """Move the range to the spectrum of the last trajectory. Only for thermalisation."""
        if self._range and (met := [it for each in self._pseudofermions for it in each.met]):
            self._range = self._range.following(reduce(Range.__or__, met), self._trajectory)

    def check(self) -> None:
        """Raise if on these links the mass is beyond the critical one, or the weight negative."""
        if isinstance(self.operator, Wilson):
            require_simulable(self.operator, self._flavours)

    def state(self) -> State:
        """The range, from which all else follows, and for the record what did follow."""
        if not (spectrum := self._range):
            return None
        cuts, error = self._cuts(spectrum), self._tolerances.force_error
        shares = pseudofermion_powers(self._powers, cuts)
        return (
            spectrum._asdict()
            | self._tolerances._asdict()
            | {
                "preconditioning_masses": [round(math.sqrt(cut), 12) for cut in cuts],
                "force_poles": [len(function_on(spectrum, each, error).poles) for each in shares],
            }
        )

    def _first_range(self, key: int) -> Range:
        probe = noise(self.operator.sites, self.operator.kind(), derive_key(key, "spectrum"), 0)
        solution = self._solvers[0].solve(probe, [self._powers[0][0]], _PROBE_RESIDUAL, False)
        return solution.spectrum().with_margins()

    def _cuts(self, spectrum: Range) -> list[float]:
        if self._masses is None:
            return preconditioning_shifts(self._powers, spectrum)
        return [mass * mass for mass in self._masses]

    def _odd_action(self) -> float:
        log_det = self.operator.log_det_odd()
        if not math.isfinite(log_det):
            raise ConvergenceError(
                f"The mass and clover term of {self.operator} has a negative eigenvalue, so the "
                "mass is beyond the critical one or csw is too large for this field. Raise the "
                "mass, lower csw or smear the links."
            )
        return -self._flavours * log_det


def determinants(
    layout: Layout,
    links: QuarkLinks,
    quarks: Sequence[BareQuark],
    state: Sequence[State] | None = None,
    accuracy: Accuracy | None = None,
) -> list[Determinant]:
    """The terms of a sea of quarks. `state` has each one's `state()`, from an earlier sea."""
    groups: dict[Operator, list[BareQuark]] = defaultdict(list)
    for operator, quark in zip(operators(layout, links, quarks), quarks, strict=True):
        groups[operator].append(quark)
    states = state if state and len(state) == len(groups) else [None] * len(groups)
    return [
        Determinant(operator, members, index, accuracy or Accuracy(), states[index])
        for index, (operator, members) in enumerate(groups.items())
    ]


def for_each(terms: Sequence[Determinant], work: Callable[[Determinant], T]) -> list[T]:
    """On a lattice too small for threads to share a solve, they share the determinants."""
    sites, results = terms[0].operator.sites, {}

    def run(worker: int, start: int, stop: int) -> None:
        results.update({index: work(terms[index]) for index in range(start, stop)})

    workers = min(sites.layout.team.size, len(terms)) if sites.is_small else 1
    ends = [len(terms) * worker // workers for worker in range(workers + 1)]
    sites.layout.team.run(run, list(pairwise(ends)))
    return [results[index] for index in range(len(terms))]


def add_forces(terms: Sequence[Determinant], weight: float = 1.0, part: Part = "all") -> None:
    """`add_force` of each."""
    for_each(terms, lambda term: term.add_derivative(weight, part))
    for term in terms:
        term.operator.hand_back()
