"""The three-loop coefficient from measured tadpole factors (Section III E of hep-lat/0402033).

Arrays have a row per measurement and a column per direction, spatial and then temporal.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import gvar
import numpy as np
from numpy.typing import NDArray

from tadcli.series.boosted import POWERS, Array, BoostedSeries
from tadcli.statistics.linear_fit import LinearFit, linear_fit

HIGHEST_ORDER = 8
#: The prior of b_n is 0 ± its natural size × growth^(n − 1).
GROWTH = 3.0
# The data may ask for wider priors, but never for narrower ones.
_WIDENINGS = (1.0, 1.5, 2.25, 3.375)
# The priors of b1 and b2 when they are freed, in units of their natural size.
_FREE_WIDTH = 10.0
_SLOPE_PASSES = 2


@dataclass(frozen=True)
class Sample:
    """Self-consistent measurements at one χ. Unless `boosted`, g0² is simply g².

    With `one_factor`, both columns hold the same u0, which is fitted once.
    """

    g_squared: Array
    u: Array
    errors: Array
    correlation: Array
    boosted: bool = True
    one_factor: bool = False

    def __len__(self) -> int:
        return len(self.u)

    def __getitem__(self, kept: NDArray[np.bool_]) -> "Sample":
        names = ("g_squared", "u", "errors", "correlation")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def coupling(self, u: Any) -> Any:
        """g0² for factors `u`, which may carry errors."""
        return self.g_squared / np.prod(u ** (POWERS * self.boosted), axis=1)

    def moved(self, shift: Array) -> "Sample":
        """With `shift` added to the factors at fixed g0², as for a small change of χ or volume."""
        u = self.u + shift
        return replace(
            self, u=u, g_squared=self.g_squared * self.coupling(self.u) / self.coupling(u)
        )

    def averaged(self) -> "Sample":
        """With the one factor u0 = (u_s³u_t)^(1/4) of an isotropic action."""
        u0 = np.prod(self.with_errors() ** (POWERS / 4), axis=1)
        u, errors = (np.column_stack([each, each]) for each in (gvar.mean(u0), gvar.sdev(u0)))
        return replace(self, u=u, errors=errors, correlation=np.ones(len(u)), one_factor=True)

    def fitted(self, basis: Array, data: Any, prior: Any = None) -> LinearFit:
        """`linear_fit` of each independent column of `data`, with parameters for both."""
        if not self.one_factor:
            return linear_fit(basis, data, prior)
        fit = linear_fit(basis, data[:, :1], None if prior is None else prior[:, :1])
        return fit._replace(parameters=fit.parameters[:, [0, 0]])

    def with_errors(self) -> Any:
        """The factors as correlated gvars."""
        return np.array(
            [
                gvar.gvar(u, np.outer(errors, errors) * [[1, rho], [rho, 1]], fast=True)
                for u, errors, rho in zip(self.u, self.errors, self.correlation, strict=True)
            ]
        )


class ThreeLoopFit(NamedTuple):
    """`coefficients[i]` are gvars that multiply g0^(2 orders[i]) in u less the known series."""

    orders: tuple[int, ...]
    coefficients: Any
    chi2: float
    dof: int
    quality: float
    growth: float | None = None

    def __call__(self, g0_squared: Array) -> Any:
        return np.power.outer(g0_squared, self.orders) @ self.coefficients

    def coefficient(self, order: int) -> Any:
        return self.coefficients[self.orders.index(order)]


def remainder(sample: Sample, known: BoostedSeries) -> tuple[Any, Any]:
    """g0², and u₋ = u − (1 + b1 g0² + b2 g0⁴), both with the errors that they owe to u."""
    u = sample.with_errors()
    x = sample.coupling(u)
    return x, u - 1 - np.outer(x, known.b[0]) - np.outer(x * x, known.b[1])


def paper_fit(sample: Sample, known: BoostedSeries) -> ThreeLoopFit:
    """u₋ = δb2 g0⁴ + b3 g0⁶ by plain least squares, with no correlations and no error in g0²."""
    x = sample.coupling(sample.u)
    data = gvar.gvar(sample.u - known(x), sample.errors)
    fit = sample.fitted(np.power.outer(x, (2, 3)), data)
    return ThreeLoopFit((2, 3), fit.parameters, fit.chi2, fit.dof, fit.quality)


def prior_widths(known: BoostedSeries, orders: tuple[int, ...], growth: float) -> Array:
    return np.array(
        [known.natural_size(n) * (growth ** (n - 1) if n > 2 else _FREE_WIDTH) for n in orders]
    )


def _fit_with_priors(
    sample: Sample, x: Any, data: Any, orders: tuple[int, ...], prior: Any
) -> LinearFit:
    """The error of g0² moves the fitted terms too, by a slope that is itself found by fitting."""
    centre = gvar.mean(x)
    basis, slope = np.power.outer(centre, orders), np.zeros(data.shape)
    for _ in range(_SLOPE_PASSES):
        fit = sample.fitted(basis, data - slope * (x - centre)[:, None], prior)
        slope = (basis * orders / centre[:, None]) @ gvar.mean(fit.parameters)
    return fit


def constrained_fit(
    sample: Sample,
    known: BoostedSeries,
    growth: float = GROWTH,
    lowest_order: int = 3,
    given: BoostedSeries | None = None,
) -> ThreeLoopFit:
    """u₋ = b3 g0⁶ + … with priors, in both directions at once.

    With `lowest_order` = 1 the first two coefficients are corrections to the known b1 and b2.
    The orders of `given` beyond the second, with their errors, take the place of those priors.
    """
    x, data = remainder(sample, known)
    orders = tuple(range(lowest_order, HIGHEST_ORDER + 1))

    def prior(growth: float) -> Any:
        widths = prior_widths(known, orders, growth)
        means = np.zeros_like(widths)
        for index, order in enumerate(orders):
            if given is not None and 2 < order <= len(given.b):
                means[index], widths[index] = given.b[order - 1], given.errors[order - 1]
        return gvar.gvar(means, widths)

    growths = (growth * widening for widening in _WIDENINGS)
    fits = {wider: _fit_with_priors(sample, x, data, orders, prior(wider)) for wider in growths}
    chosen, fit = max(fits.items(), key=lambda item: item[1].log_evidence)
    return ThreeLoopFit(orders, fit.parameters, fit.chi2, fit.dof, fit.quality, chosen)


def volume_error(on_lattice: BoostedSeries, infinite: BoostedSeries) -> Array:
    """How far b3 may lie from its infinite-volume value, going by the two known orders."""
    first, second = np.abs(on_lattice.b - infinite.b)
    ratio = GROWTH * infinite.scale
    return ratio * (second + ratio * first)
