"""Conjugate gradients for (K + shift) x = φ on the even sites, for many shifts at once.

The shifted systems share one Krylov space (Jegerlehner, hep-lat/9612014). Every solve starts from
zero, so its result depends on the links alone, and molecular dynamics stays reversible.

On a small lattice an iteration takes some ten microseconds, so one kernel runs many. With several
threads or ranks Python calls the same steps, which gives the same bits. All ranks must call.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigvalsh_tridiagonal

from tadcli.dirac import pairs
from tadcli.dirac.even_odd import Operator
from tadcli.dirac.fields import Fields
from tadcli.dirac.hopping import Stencil, hop
from tadcli.dirac.spectrum import Range
from tadcli.errors import ConvergenceError
from tadcli.lattice.lanes import LANES, LaneArray, Memory, Real, Scalar, bundled, kernel, traced
from tadcli.lattice.parallel.sums import sum_alone, sum_bits

MOST_ITERATIONS = 50_000
# So many iterations pass between the chances to stop.
_ITERATIONS_AT_ONCE = 200

# A row for each shift. _RATIO is the last step's change of ζ, the factor on the common residual.
_SHIFT, _ALPHA, _BETA, _ZETA, _RATIO, _FORM = range(6)
# The solve as a whole. The first _ACTIVE shifts have yet to converge.
_NORM2, _TARGET, _COUNT, _ACTIVE, _KEPT = range(5)


class _Vectors(NamedTuple):
    #: The first is the direction p, the last K p, and for Wilson quarks Q p lies between.
    stages: tuple[LaneArray, ...]
    residual: LaneArray
    directions: LaneArray
    solutions: LaneArray
    held_count: int


class _Numbers(NamedTuple):
    rows: NDArray[np.float64]
    whole: NDArray[np.float64]
    #: α and β of each iteration.
    history: NDArray[np.float64]
    terms: NDArray[np.float64]


def _factor(number: Real, like: Memory) -> pairs.Pair:
    return pairs.doubled(number.in_precision(like.kind.single))


def _plus(left: list[pairs.Pair], factor: pairs.Pair, right: list[pairs.Pair]) -> list[pairs.Pair]:
    return [a + factor * b for a, b in zip(left, right, strict=True)]


@traced
def _curvature_at(p: Memory, kp: Memory, shift: Real, site: Scalar) -> Scalar:
    direction = pairs.load(p, site)
    return pairs.real_dot(direction, _plus(pairs.load(kp, site), _factor(shift, p), direction))


@traced
def _descend_at(p: Memory, kp: Memory, shift: Real, alpha: Real, r: Memory, site: Scalar) -> Scalar:
    image = _plus(pairs.load(kp, site), _factor(shift, p), pairs.load(p, site))
    residual = _plus(pairs.load(r, site), _factor(-alpha, r), image)
    pairs.store(r, site, residual)
    return pairs.real_dot(residual, residual)


@traced
def _turn_at(
    r: Memory, p: Memory, x: Memory, site: Scalar, item: Scalar, step: tuple[Real, ...]
) -> None:
    alpha, beta, zeta = (_factor(number, r) for number in step)
    direction = pairs.load(p, item)
    pairs.store(x, item, _plus(pairs.load(x, item), alpha, direction))
    pairs.store(p, item, _plus([zeta * part for part in pairs.load(r, site)], beta, direction))


@kernel
def _curvature(worker: int, start: int, stop: int, vectors: _Vectors, numbers: _Numbers) -> None:
    """The terms of p† (K + shift) p."""
    p, kp, shift = vectors.stages[0], vectors.stages[-1], numbers.rows[0, _SHIFT]
    for site in range(start, stop):
        numbers.terms[0, site] = _curvature_at(p, kp, shift, site)


@kernel
def _descend(
    worker: int, start: int, stop: int, vectors: _Vectors, numbers: _Numbers, alpha: float
) -> None:
    """The new residual, and the terms of its norm."""
    p, kp, shift = vectors.stages[0], vectors.stages[-1], numbers.rows[0, _SHIFT]
    for site in range(start, stop):
        numbers.terms[0, site] = _descend_at(p, kp, shift, alpha, vectors.residual, site)


@kernel
def _advance(numbers: _Numbers, alpha: float, norm2: float) -> None:
    """Each shift's step, from that of the lowest."""
    rows, whole, history, _ = numbers
    count, beta = int(whole[_COUNT]), norm2 / whole[_NORM2]
    memory = alpha * history[count - 1, 1] / history[count - 1, 0] if count else 0.0
    active = int(whole[_ACTIVE])
    while active > 1 and rows[active - 1, _ZETA] ** 2 * whole[_NORM2] <= whole[_TARGET]:
        active -= 1
    for k in range(active):
        excess = rows[k, _SHIFT] - rows[0, _SHIFT]
        ratio = 1 / (1 + excess * alpha + memory * (1 - rows[k, _RATIO]))
        rows[k, _ALPHA], rows[k, _BETA], rows[k, _RATIO] = alpha * ratio, beta * ratio**2, ratio
        rows[k, _FORM] += alpha * ratio * rows[k, _ZETA] ** 2 * whole[_NORM2]
        rows[k, _ZETA] *= ratio
    history[count, 0], history[count, 1] = alpha, beta
    whole[_NORM2], whole[_COUNT], whole[_ACTIVE] = norm2, count + 1, active


@kernel
def _turn(worker: int, start: int, stop: int, vectors: _Vectors, numbers: _Numbers) -> None:
    """The new solutions and directions."""
    _, residual, directions, solutions, held_count = vectors
    rows, whole = numbers.rows, numbers.whole
    for k in range(int(min(whole[_ACTIVE], whole[_KEPT]))):
        step = rows[k, _ALPHA], rows[k, _BETA], rows[k, _ZETA]
        for site in range(start, stop):
            _turn_at(residual, directions, solutions, site, k * held_count + site, step)


@kernel
def _iterate_alone(
    stencil: Stencil,
    vectors: _Vectors,
    numbers: _Numbers,
    sums: tuple[int, NDArray, NDArray],
    iterations: int,
) -> None:
    count, stages, whole = stencil.even_count, vectors.stages, numbers.whole
    bits, steps, total = sums
    # Typed as integers, and not as literals, the kernels need no second compilation.
    zero = count - count
    for _ in range(iterations):
        for k in range(2 * len(stages) - 2):
            first = count if k % 2 == 0 else zero
            hop(zero, zero, count, first, stencil, stages[k // 2], stages[(k + 1) // 2])
        _curvature(zero, zero, count, vectors, numbers)
        sum_alone(numbers.terms, bits, steps, total)
        alpha = whole[_NORM2] / total[0]
        _descend(zero, zero, count, vectors, numbers, alpha)
        sum_alone(numbers.terms, bits, steps, total)
        _advance(numbers, alpha, total[0])
        _turn(zero, zero, count, vectors, numbers)
        if not whole[_NORM2] > whole[_TARGET]:
            return


class Solution(NamedTuple):
    """`fields` are the solver's own, and last until its next solve."""

    fields: list[LaneArray]
    #: φ† (K + shift)⁻¹ φ, whose error is of second order in the residual.
    forms: list[float]
    lowest_shift: float
    history: NDArray[np.float64]

    def spectrum(self) -> Range:
        """The extreme eigenvalues of K that the solve met, from its Lanczos matrix."""
        alpha, beta = self.history.T
        diagonal = 1 / alpha + np.append(0, beta[:-1] / alpha[:-1]) - self.lowest_shift
        beside = np.sqrt(beta[:-1]) / alpha[:-1]
        low, high = (
            float(eigvalsh_tridiagonal(diagonal, beside, "i", (k, k))[0])
            for k in (0, len(alpha) - 1)
        )
        # What is far below the shift is lost in rounding.
        return Range(low, max(high, 1e-6 * self.lowest_shift))


class Solver:
    """For one operator, in one precision."""

    def __init__(self, operator: Operator, single: bool) -> None:
        self.operator, self._sites, self._single = operator, operator.sites, single
        self._residual = operator.field(single)
        self._images = [operator.field(single) for _ in range(operator.stages)]
        self._history = np.zeros((MOST_ITERATIONS + _ITERATIONS_AT_ONCE, 2))
        self._sums = sum_bits(self._sites.layout.volume // LANES), np.zeros(1, int), np.zeros(1)
        self._make_room(1)
        #: Of all solves so far.
        self.iterations = 0

    def solve(
        self, source: LaneArray, shifts: Sequence[float], residual: float, fields: bool = True
    ) -> Solution:
        """To a relative `residual`; the shifts rise. Without `fields` it finds only the forms."""
        sites, count, kept = self._sites, self._sites.even_count, len(shifts) if fields else 1
        if kept > len(self._solutions.each):
            self._make_room(kept)
        self._residual.data[:count] = source.data[:count]
        for k in range(kept):
            self._directions.each[k].data[:count] = self._residual.data[:count]
            self._solutions.each[k].data[:count] = 0
        rows, whole, terms = np.ones((len(shifts), 6)), np.zeros(5), np.zeros((1, count))
        rows[:, _SHIFT], rows[:, _FORM] = shifts, 0
        numbers = bundled(_Numbers(rows, whole, self._history, terms))
        # A step of no length only measures the residual. The images must be finite for it.
        self._images[-1].data[:count] = 0
        sites.team.share(_descend, count, 1, self._vectors, numbers, 0.0)
        start = sites.total(terms[0])
        whole[:] = start, residual**2 * start, 0, len(shifts), kept
        while whole[_NORM2] > whole[_TARGET] and whole[_COUNT] < MOST_ITERATIONS:
            sites.layout.pause()
            self._iterate(numbers, whole, terms[0])
        done = int(whole[_COUNT])
        self.iterations += done
        if not whole[_NORM2] <= whole[_TARGET]:
            raise ConvergenceError(self._failure(done, math.sqrt(whole[_NORM2] / start), residual))
        solutions = self._solutions.each[:kept] if fields else []
        return Solution(solutions, rows[:, _FORM].tolist(), shifts[0], self._history[:done].copy())

    def _make_room(self, count: int) -> None:
        sites, kind = self._sites, self._residual.kind
        self._directions, self._solutions = Fields(sites, kind, count), Fields(sites, kind, count)
        self._stages = (self._directions.each[0], *self._images)
        arrays = self._residual, self._directions.array, self._solutions.array
        self._vectors = bundled(_Vectors(self._stages, *arrays, sites.held_count))

    def _iterate(self, numbers: _Numbers, whole: NDArray, terms: NDArray) -> None:
        operator, sites, vectors = self.operator, self._sites, self._vectors
        team, count, products = sites.team, sites.even_count, operator.products
        if sites.ranks.size == 1 and team.worth_waking(count * products) == 1:
            stencil = operator.stencil(self._single)
            _iterate_alone(stencil, vectors, numbers, self._sums, _ITERATIONS_AT_ONCE)
            return
        for _ in range(_ITERATIONS_AT_ONCE):
            for source, target in zip(self._stages, self._images, strict=False):
                operator.apply(source, target)
            team.share(_curvature, count, products, vectors, numbers)
            with np.errstate(all="ignore"):
                alpha = whole[_NORM2] / sites.total(terms)
            team.share(_descend, count, products, vectors, numbers, alpha)
            _advance(numbers, alpha, sites.total(terms))
            team.share(_turn, count, products, vectors, numbers)
            if not whole[_NORM2] > whole[_TARGET]:
                return

    def _failure(self, iterations: int, reached: float, wanted: float) -> str:
        if math.isfinite(reached):
            fault = (
                f"reached a residual of {reached:.1e} in {iterations} iterations, not {wanted:g}"
            )
        else:
            fault = "met numbers that are not finite"
        return (
            f"The solver for {self.operator} {fault}. The Dirac operator is nearly singular on "
            "this field. Use a heavier mass, a weaker coupling or smeared links."
        )
