"""Which sums a request needs, and how its values and errors follow from them.

A calculation asks for sums in `wanted`, is given their values in `take`, and so on until it wants
no more and has its `result`. It works none out itself, so that they can be stored and shared.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from tadcli.perturbation import columns
from tadcli.perturbation.exact import extrapolation, graded
from tadcli.perturbation.exact.lattice_sum import GradedSum, Lattice, Values, symmetries
from tadcli.perturbation.exact.workers import AnySum, Evaluator
from tadcli.perturbation.quarks.quark_sum import QuarkSum
from tadcli.perturbation.request import Request, SeriesValues

# Periodic lattices grow as 1/χ³, and below this χ graded axes take less time.
_GRADED_BELOW_CHI = 0.3
# So few lattices are large enough for such a loop that their limit is poor.
_GRADED_FROM_SIDE = 10
# Below this χ the propagator's smallest momenta would be lost in rounding.
_SMALLEST_GRADED_CHI = 0.005
# Each further level of the gluon bubble would take many minutes.
_GLUON_LEVELS = 7


class Calculation:
    """The sums of a list in turn, until the errors are within a tolerance.

    `estimate` gives the result of the first few sums, and rounding's part in its errors.
    """

    def __init__(
        self,
        sums: Sequence[AnySum],
        first_count: int,
        estimate: Callable[[Sequence[Values]], tuple[SeriesValues, float]],
        tolerance: float,
    ) -> None:
        self._sums, self._estimate, self._tolerance = sums, estimate, tolerance
        self._values: list[Values] = []
        self.wanted, self.result = list(sums[:first_count]), SeriesValues({}, {})

    def take(self, evaluated: Sequence[Values], memory: float) -> None:
        """No sum is asked for that needs over half of `memory`, in bytes."""
        self._values += evaluated
        (self.result, rounding), self.wanted = self._estimate(self._values), []
        count, worst = len(self._values), worst_error(self.result)
        if worst <= self._tolerance:
            return
        if self._tolerance < rounding and worst < 4 * rounding:
            obstacle = "rounding allows little better"
        elif count == len(self._sums):
            obstacle = f"{self._sums[-1]} is the largest lattice that is tried"
        elif self._sums[count].memory > memory / 2:
            obstacle = f"the next lattice, {self._sums[count]}, needs too much memory"
        else:
            self.wanted = [self._sums[count]]
            return
        self.result = replace(self.result, shortfall=obstacle)


def finish(calculations: Sequence[Calculation], evaluate: Evaluator, memory: float) -> None:
    """Work on them together, so that `evaluate` has as many sums at once as can be."""
    while unfinished := [each for each in calculations if each.wanted]:
        evaluated = iter(evaluate([one for each in unfinished for one in each.wanted]))
        for calculation in unfinished:
            calculation.take([next(evaluated) for _ in calculation.wanted], memory)


def worst_error(result: SeriesValues) -> float:
    """The single diagrams converge more slowly than their sum, and do not count."""
    errors = result.errors
    return max(errors[name] for name in errors.keys() - columns.single_diagrams(errors).keys())


def _exact(one: AnySum, lattice: Lattice, derive: Callable[[Values], Values]) -> Calculation:
    def estimate(sums: Sequence[Values]) -> tuple[SeriesValues, float]:
        values = derive(sums[0])
        return SeriesValues(values, dict.fromkeys(values, 0.0), (lattice,)), 0.0

    return Calculation([one], 1, estimate, 0.0)


def _graded(
    request: Request,
    at_level: Callable[[int], AnySum],
    derive: Callable[[Values], Values],
    tolerance: float,
) -> Calculation:
    def estimate(sums: Sequence[Values]) -> tuple[SeriesValues, float]:
        values, errors, rounding = graded.limit([derive(each) for each in sums])
        return SeriesValues(values, errors), rounding

    sums = list(map(at_level, graded.levels(max(request.sides or (1,)))))
    if request.loops == 2 and isinstance(sums[0], GradedSum):
        sums = sums[:_GLUON_LEVELS]
    return Calculation(sums, graded.FEWEST_LEVELS, estimate, tolerance)


def _suits_graded_axes(request: Request) -> bool:
    chi, is_long = request.action.chi, max(request.sides or (1,)) >= _GRADED_FROM_SIDE
    is_hard = chi < _GRADED_BELOW_CHI or (is_long and request.loops == 1)
    return is_hard and chi >= _SMALLEST_GRADED_CHI and all(symmetries(request.action.weighted())[0])


def _gluons(request: Request, tolerance: float) -> Calculation:
    action, sides = request.action, request.sides

    def finite(sums: Values) -> Values:
        return columns.infrared_finite(columns.with_self_energy(sums, sides))

    if request.lattice:
        one = request.piece(request.lattice)
        return _exact(
            one, request.lattice, lambda sums: request.derive(columns.with_self_energy(sums, sides))
        )
    sizes = extrapolation.usable_sizes(sides)
    if _suits_graded_axes(request):
        at_level = partial(GradedSum, action, sides=sides, loops=request.loops, gauge=request.gauge)
        return _graded(request, at_level, lambda sums: request.derive(finite(sums)), tolerance)
    lattices = tuple(extrapolation.lattice_of(size, action.chi) for size in sizes)

    def estimate(sums: Sequence[Values]) -> tuple[SeriesValues, float]:
        limit = extrapolation.extrapolate(sizes[: len(sums)], [*map(finite, sums)], request.derive)
        return SeriesValues(limit[0], limit[1], lattices[: len(sums)]), limit[2]

    first_count = extrapolation.first_count(tolerance, request.loops)
    return Calculation(list(map(request.piece, lattices)), first_count, estimate, tolerance)


def _quarks(request: Request, entry: int, tolerance: float) -> Calculation:
    quark = request.quarks[entry]
    one = QuarkSum(
        request.action, replace(quark, flavours=1), request.lattice, request.sides, request.gauge
    )

    def derive(sums: Values) -> Values:
        scaled = {name: quark.flavours * value for name, value in sums.items()}
        return columns.quark_terms(scaled, request.sides, request.as_factors, entry + 1)

    if request.lattice:
        return _exact(one, request.lattice, derive)
    return _graded(request, lambda level: replace(one, level=level), derive, tolerance)


def calculations(request: Request) -> list[Calculation]:
    """That of the gluons, and then those of the quarks, which share half of the tolerance."""
    if not request.quarks or request.loops == 1:
        return [_gluons(request, request.tolerance)]
    half, flavours = request.tolerance / 2, sum(quark.flavours for quark in request.quarks)
    shares = (half * quark.flavours / flavours for quark in request.quarks)
    return [_gluons(request, half), *(_quarks(request, *each) for each in enumerate(shares))]


def combined(request: Request, finished: Sequence[Calculation]) -> SeriesValues:
    """The sum of the results of a request's `calculations`. Their errors add up linearly."""
    values: Values = {}
    errors: Values = {}
    for part in (calculation.result for calculation in finished):
        for name, value in part.values.items():
            values[name] = values.get(name, 0.0) + value
            errors[name] = errors.get(name, 0.0) + part.errors[name]
    result = SeriesValues(values, errors, finished[0].result.lattices)
    obstacle = next(filter(None, (each.result.shortfall for each in finished)), None)
    if not obstacle or (worst := worst_error(result)) <= request.tolerance:
        return result
    shortfall = (
        f"At chi = {request.action.chi:g} the error is {worst:.1e}, which is above the "
        f"tolerance of {request.tolerance:g}: {obstacle}."
    )
    return replace(result, shortfall=shortfall)
