"""The perturbative series of the mean link, of Wilson loops and of the tadpole factors.

    >>> from tadcli.theory.actions import named_action
    >>> link = mean_link(named_action("wilson"), tolerance=QUICK)
    >>> round(link["a2_s"], 4)
    -0.0211

With u = 1 + a1 g² + a2 g⁴ = 1 + a1 g0² + b2 g0⁴ and W = 1 + w1 g² + w2 g⁴, at the action's rescaled
χ and with g² = 2N/β. Without a lattice the volume is infinite; on a `Lattice(size, twist)` the
result is exact. Nothing here is stored or shared among ranks: `stages.coefficients` does that.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from tadcli.errors import InputError
from tadcli.perturbation import columns
from tadcli.perturbation.exact import extrapolation
from tadcli.perturbation.exact.lattice_sum import Lattice, LatticeSum, Values
from tadcli.perturbation.exact.workers import Evaluator, evaluate_all
from tadcli.perturbation.observables import PLAQUETTE, Sides, observables
from tadcli.runtime.machine import default_threads, memory_limit
from tadcli.theory.actions import Action
from tadcli.theory.quadratic import require_positive

__all__ = ["QUICK", "Coefficients", "Lattice", "mean_link", "tadpole_factors", "wilson_loop"]

#: A tolerance that takes a fraction of a second, and is ample for a prediction or a first guess.
QUICK = 1e-4


@dataclass(frozen=True)
class Coefficients:
    """Named values with their errors, which are 0 on a finite lattice.

    `shortfall` says why, if the errors are above the tolerance that was asked for.
    """

    values: Values
    errors: Values
    lattices: tuple[Lattice, ...] = ()
    shortfall: str | None = None

    def __getitem__(self, name: str) -> float:
        return self.values[name]

    def row(self) -> Values:
        """Each value `x` followed by its error `x_err`."""
        row: Values = {}
        for name, value in self.values.items():
            row |= {name: value, f"{name}_err": self.errors[name]}
        return row


@dataclass(frozen=True)
class Request:
    """What to work out for an action.

    `sides` names a Wilson loop in place of the link, and `gauge` is α for it. `diagrams` adds each
    self-energy diagram. `as_factors` turns the plaquettes' series into those of u_s and u_t.
    """

    action: Action
    lattice: Lattice | None = None
    sides: Sides = None
    loops: int = 2
    tolerance: float = 1e-8
    gauge: float = 0.0
    diagrams: bool = False
    as_factors: bool = False

    def __post_init__(self) -> None:
        if self.loops not in (1, 2):
            raise InputError(f"loops = {self.loops} is not available. Use 1 or 2.")
        if not 0 < self.tolerance < float("inf"):
            raise InputError(f"tolerance = {self.tolerance} is not a positive number.")
        observables(self.sides)
        require_positive(self.action.weighted(), self.action.chi)

    @classmethod
    def for_factors(cls, action: Action, lattice: Lattice | None, tolerance: float) -> "Request":
        """For u_s and u_t of the action's own scheme, which must not be "none"."""
        if action.tadpole == "plaquette":
            return cls(action, lattice, PLAQUETTE, tolerance=tolerance, as_factors=True)
        return cls(action, lattice, tolerance=tolerance)

    def piece(self, lattice: Lattice) -> LatticeSum:
        return LatticeSum(self.action, lattice, self.sides, self.loops, self.gauge)

    def derive(self, sums: Values) -> Values:
        values = columns.coefficients(sums, self.action.tadpole, self.sides)
        if self.as_factors:
            return columns.plaquette_scheme(values)
        return values | (columns.single_diagrams(sums) if self.diagrams else {})


class _Calculation:
    """A request in progress: it asks for pieces until it has a `result`."""

    def __init__(self, request: Request, memory: float) -> None:
        self.request, self.result = request, Coefficients({}, {})
        self._memory = memory
        self._sums: list[Values] = []
        if request.lattice:
            self._pieces = self.wanted = [request.piece(request.lattice)]
            return
        self._sizes = extrapolation.usable_sizes(request.sides)
        lattices = (extrapolation.lattice_of(size, request.action.chi) for size in self._sizes)
        self._pieces = list(map(request.piece, lattices))
        self.wanted = self._pieces[: extrapolation.first_count(request.tolerance, request.loops)]

    def take(self, evaluated: Sequence[Values]) -> None:
        request = self.request
        self._sums += [columns.with_self_energy(sums, request.sides) for sums in evaluated]
        count, self.wanted = len(self._sums), []
        lattices = tuple(piece.lattice for piece in self._pieces[:count])
        if request.lattice:
            values = request.derive(self._sums[0])
            self.result = Coefficients(values, dict.fromkeys(values, 0.0), lattices)
            return
        finite = list(map(columns.infrared_finite, self._sums))
        values, errors, rounding = extrapolation.extrapolate(
            self._sizes[:count], finite, request.derive
        )
        self.result = Coefficients(values, errors, lattices)
        worst = max(errors[name] for name in errors.keys() - columns.single_diagrams(errors).keys())
        if worst <= request.tolerance:
            return
        if request.tolerance < rounding and worst < 4 * rounding:
            obstacle = "rounding allows little better"
        elif count == len(self._pieces):
            obstacle = f"{lattices[-1]} is the largest lattice that is tried"
        elif self._pieces[count].memory > self._memory / 2:
            obstacle = f"the next lattice, {self._pieces[count].lattice}, needs too much memory"
        else:
            self.wanted = [self._pieces[count]]
            return
        shortfall = (
            f"At chi = {request.action.chi:g} the error is {worst:.1e}, which is above the "
            f"tolerance of {request.tolerance:g}: {obstacle}."
        )
        self.result = replace(self.result, shortfall=shortfall)


def solve(
    requests: Sequence[Request], evaluate: Evaluator, memory: float | None = None
) -> list[Coefficients]:
    """Work on the requests together, so that `evaluate` has as many pieces at once as can be.

    No lattice is added that needs over half of `memory`, which by default is this node's bytes.
    """
    memory = memory or memory_limit()
    calculations = [_Calculation(request, memory) for request in requests]
    while unfinished := [calculation for calculation in calculations if calculation.wanted]:
        evaluated = iter(evaluate([piece for each in unfinished for piece in each.wanted]))
        for calculation in unfinished:
            calculation.take([next(evaluated) for _ in calculation.wanted])
    return [calculation.result for calculation in calculations]


def _solve_here(request: Request, threads: int | None) -> Coefficients:
    (result,) = solve([request], partial(evaluate_all, threads=threads or default_threads()))
    if result.shortfall:
        warnings.warn(result.shortfall, stacklevel=3)
    return result


def mean_link(
    action: Action,
    lattice: Lattice | None = None,
    *,
    loops: int = 2,
    tolerance: float = 1e-8,
    diagrams: bool = False,
    threads: int | None = None,
) -> Coefficients:
    """The mean link in Landau gauge, whatever the action's tadpole scheme.

    Gives `d_s` and `d_t` of that scheme, and with the endings `_s` and `_t`: `a1`, and at two loops
    `a2`, `b2`, `self_energy`, `figure8`, `counterterm`, `delta_s_ct` and `delta_t_ct`.
    """
    request = Request(action, lattice, None, loops, tolerance, diagrams=diagrams)
    return _solve_here(request, threads)


def wilson_loop(
    action: Action,
    sides: tuple[int, int] = PLAQUETTE,
    lattice: Lattice | None = None,
    *,
    loops: int = 2,
    tolerance: float = 1e-8,
    gauge: float = 0.0,
    diagrams: bool = False,
    threads: int | None = None,
) -> Coefficients:
    """A planar Wilson loop, normalised to 1. The first side of an `st` loop is spatial.

    Gives `d_s` and `d_t`, and with the endings `_ss` and `_st`: `w1`, and at two loops `w2`, its
    parts `self_energy`, `figure8`, `three_gluon` and `counterterm`, `delta_s_ct` and `delta_t_ct`.
    """
    return _solve_here(Request(action, lattice, sides, loops, tolerance, gauge, diagrams), threads)


def unit_factors() -> Coefficients:
    """The series of u = 1."""
    zeros = {f"{name}_{label}": 0.0 for name in ("a1", "a2", "b2", "d") for label in "st"}
    return Coefficients(zeros, dict(zeros))


def tadpole_factors(
    action: Action,
    lattice: Lattice | None = None,
    *,
    tolerance: float = 1e-8,
    threads: int | None = None,
) -> Coefficients:
    """`a1`, `a2`, `b2` and `d`, each `_s` and `_t`, of u_s and u_t in the action's own scheme."""
    if action.tadpole == "none":
        return unit_factors()
    return _solve_here(Request.for_factors(action, lattice, tolerance), threads)
