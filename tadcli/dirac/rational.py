"""Rational functions for products of powers, f(x) = Π (x + shift)^power.

We need only those with log f = ∫ e(t) dt/(x + t) + a constant and 0 ≤ e ≤ 1, which are Markov
functions. Interpolating one at Zolotarev's points is nearly optimal, and gives real poles and zeros
on its cut (Beckermann, Bisch and Luce, arXiv:2106.05098). So there is no iteration to fail. The
work is done in decimal arithmetic, whose digits are the same on every machine.
"""

import math
from collections.abc import Sequence
from decimal import Decimal, localcontext
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ellipj, ellipkm1

from tadcli.errors import ConvergenceError

#: Each (shift, power), by rising shift.
Powers = tuple[tuple[float, float], ...]

_DIGITS = 120
_MOST_POLES = 48


class Rational(NamedTuple):
    """scale Π (x + zero) / Π (x + pole), with the poles in rising order."""

    scale: float
    zeros: tuple[float, ...]
    poles: tuple[float, ...]

    def __call__(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        above, below = (np.add.outer(x, roots).prod(axis=-1) for roots in (self.zeros, self.poles))
        return self.scale * above / below

    def inverse(self) -> "Rational":
        return Rational(1 / self.scale, self.poles, self.zeros)

    @property
    def constant(self) -> float:
        """The function is constant + Σ residue/(x + pole)."""
        return self.scale if len(self.zeros) == len(self.poles) else 0.0

    @property
    def residues(self) -> list[float]:
        return [
            self.scale
            * math.prod(zero - pole for zero in self.zeros)
            / math.prod(other - pole for other in self.poles if other != pole)
            for pole in self.poles
        ]


def _points(powers: Powers, low: float, high: float, count: int) -> NDArray[np.float64]:
    """Zolotarev's points for √w, where the Möbius map w(x) takes the cut to the negative axis."""
    near = powers[0][0]
    is_bounded = abs(sum(power for _, power in powers)) < 1e-12
    bend = 1 / (powers[-1][0] - near) if is_bounded else 0.0
    bottom, top = ((x + near) / (1 + bend * (x + near)) for x in (low, high))
    # scipy's dn is poor near the quarter period, so the lower half comes from dn(K − u) = k′/dn(u).
    places = (np.arange(count) + 0.5) / count
    dn = ellipj(np.minimum(places, 1 - places) * ellipkm1(bottom / top), 1 - bottom / top)[2]
    w = np.where(places < 0.5, top * dn**2, bottom / dn**2)
    return w / (1 - bend * w) - near


def _continued_fraction(
    points: Sequence[Decimal], values: Sequence[Decimal]
) -> list[list[Decimal]]:
    """The numerator and denominator of Thiele's interpolant, with the constant term first."""
    terms = list(values)
    for k in range(1, len(points)):
        for j in range(k, len(points)):
            terms[j] = (points[j] - points[k - 1]) / (terms[j] - terms[k - 1])
    above, below = [terms[-1]], [Decimal(1)]
    for term, point in zip(terms[-2::-1], points[-2::-1], strict=True):
        raised = [a - point * b for a, b in pairwise([Decimal(0), *below, Decimal(0)])]
        for degree, coefficient in enumerate(above):
            raised[degree] += term * coefficient
        above, below = raised, above
    return [above, below]


def _negated_roots(polynomial: Sequence[Decimal]) -> tuple[float, ...]:
    """All roots are real and negative, so Newton's method reaches each in turn from the right."""
    roots, x, leading_first = [], Decimal(0), list(polynomial[::-1])
    while len(leading_first) > 1:
        value, slope, quotient = Decimal(0), Decimal(0), []
        for coefficient in leading_first:
            slope, value = slope * x + value, value * x + coefficient
            quotient.append(value)
        if value / slope > -x * Decimal("1e-50"):
            x -= value / slope
        else:
            roots.append(float(-x))
            leading_first = quotient[:-1]
    return tuple(roots)


def _exact(powers: Powers, x: Decimal) -> Decimal:
    logarithms = (Decimal(power) * (x + Decimal(shift)).ln() for shift, power in powers)
    return sum(logarithms, Decimal(0)).exp()


def _interpolant(powers: Powers, low: float, high: float, poles: int) -> Rational:
    # Rounded, so that scipy's last bits do not matter.
    points = [Decimal(f"{x:.5e}") for x in _points(powers, low, high, 2 * poles + 1)]
    with localcontext(prec=_DIGITS // 2):
        values = [_exact(powers, x) for x in points]
    with localcontext(prec=_DIGITS):
        above, below = _continued_fraction(points, values)
        return Rational(float(above[-1] / below[-1]), _negated_roots(above), _negated_roots(below))


def _relative_error(rational: Rational, powers: Powers, low: float, high: float) -> float:
    """The largest on [low, high]."""
    x = np.append(_points(powers, low, high, 400), [low, high])
    exact = np.prod([(x + shift) ** power for shift, power in powers], axis=0)
    return float(np.abs(rational(x) / exact - 1).max())


def is_rational(powers: Powers) -> bool:
    """Whether its `approximation` is exact."""
    return all(abs(power) == 1 for _, power in powers)


@lru_cache(maxsize=256)
def approximation(powers: Powers, low: float, high: float, error: float) -> Rational:
    """A function with the fewest poles whose relative error on [low, high] is below `error`."""
    if is_rational(powers):
        zeros, poles = (tuple(s for s, power in powers if power == sign) for sign in (1, -1))
        return Rational(1.0, zeros, poles)
    for count in range(1, _MOST_POLES + 1):
        rational = _interpolant(powers, low, high, count)
        if _relative_error(rational, powers, low, high) <= error:
            return rational
    raise ConvergenceError(
        f"No rational function with up to {_MOST_POLES} poles has an error below {error:g} for "
        f"eigenvalues from {low + powers[0][0]:g} to {high:g}. Use a heavier quark."
    )
