"""What a study has found: each coefficient with the parts of its error, and the checks."""

from collections.abc import Iterator
from typing import NamedTuple

import gvar
import numpy as np
from numpy.typing import NDArray

from tadcli.stochastic.analysis.coefficients import (
    EXACT_LOOPS,
    odd_orders,
    with_exact_orders,
    with_unit_term,
)
from tadcli.stochastic.analysis.limit import VolumeFit
from tadcli.stochastic.estimates import OBSERVABLES, Estimates
from tadcli.stochastic.schedule import INTERVAL, Run
from tadcli.storage.results import Row
from tadcli.theory.actions import Action
from tadcli.theory.tadpole_series import coupling_ratio, reexpanded, scheme_factors

# A study has dozens of pulls, each with an error that is itself uncertain.
_POOR_PULL = 4.5
_CURVE_POINTS = 25
_FITTED = "link_s", "link_t", "plaquette_ss", "plaquette_st"


class Coefficient(NamedTuple):
    """`parts` of the error are by their cause. The first two orders also have an `exact` value."""

    value: float
    error: float
    parts: dict[str, float]
    exact: float | None = None

    @property
    def pull(self) -> float | None:
        return None if self.exact is None else (self.value - self.exact) / self.error


_Coefficients = dict[str, Coefficient]


def _all_series(action: Action, coefficients: NDArray) -> dict[str, NDArray]:
    """Each reported series from g⁰ up, under the name of its columns with {} for the order."""
    observables = with_unit_term(coefficients)
    factors = scheme_factors(action.tadpole, observables)
    ratio = coupling_ratio(factors, not action.divided[1])
    series = {}
    named = {"": observables[:2]} | ({} if action.tadpole == "none" else {"u_": factors})
    for prefix, pair in named.items():
        for ending, terms in zip("st", pair, strict=True):
            series[f"{prefix}a{{}}_{ending}"] = terms
            series[f"{prefix}b{{}}_{ending}"] = reexpanded(terms, ratio)
    return series | {"w{}_ss": observables[2], "w{}_st": observables[3]}


def _named(found: Estimates, measured: NDArray, exact: NDArray[np.float64]) -> _Coefficients:
    """Each order as it was measured, with the best values of those below it where they enter."""
    named, best = {}, with_exact_orders(measured, exact)
    derived = _all_series(found.study.action, best)
    for order in range(1, measured.shape[1] + 1):
        series, is_known = derived, order <= EXACT_LOOPS
        if is_known:
            terms = np.column_stack([best[:, : order - 1], measured[:, order - 1]])
            series = _all_series(found.study.action, terms)
        for pattern, terms in series.items():
            term, known = terms[order], gvar.mean(derived[pattern][order]) if is_known else None
            parts = found.budget.parts(term)
            named[pattern.format(order)] = Coefficient(term.mean, term.sdev, parts, known)
    return named


def _columns(coefficients: _Coefficients, with_parts: bool = True) -> Row:
    row: Row = {}
    for name, it in coefficients.items():
        row |= {name: it.value, f"{name}_err": it.error}
        row |= {f"{name}_err_{part}": size for part, size in it.parts.items() if with_parts}
        if it.exact is not None:
            row |= {f"{name}_exact": it.exact, f"{name}_pull": it.pull}
    return row


def _pulls(coefficients: _Coefficients) -> dict[str, float]:
    """Of the links and plaquettes, from which the other series are derived."""
    pulls = {name: it.pull for name, it in coefficients.items() if name[0] in "aw"}
    return {name: pull for name, pull in pulls.items() if pull is not None}


class LatticeReport(NamedTuple):
    """One lattice's series. Its `odd_orders` in g, each a value and an error, should vanish."""

    run: Run
    measurements: int
    coefficients: _Coefficients
    odd_orders: dict[str, tuple[float, float]]

    @classmethod
    def of(cls, found: Estimates, index: int) -> "LatticeReport":
        data = found.data[index]
        odd = {
            f"{letter}_{ending} at g^{2 * k + 3}": (term.mean, term.sdev)
            for (letter, ending), terms in zip(OBSERVABLES, odd_orders(data), strict=True)
            for k, term in enumerate(terms)
        }
        named = _named(found, found.measured[index], found.budget.averaged(data.exact))
        return cls(found.lattices[index], len(data.history), named, odd)

    @property
    def odd_pulls(self) -> dict[str, float]:
        return {name: value / error for name, (value, error) in self.odd_orders.items()}

    def details(self) -> Row:
        return {
            "size": self.run.size,
            "twist": self.run.twist,
            "measurements": self.measurements,
            "discarded": self.run.discarded,
            "relaxation": self.run.relaxation,
            "coefficients": _columns(self.coefficients, with_parts=False),
            "pulls": _pulls(self.coefficients),
            "odd_orders": self.odd_orders,
            "odd_pulls": self.odd_pulls,
        }


def _fit_details(fit: VolumeFit) -> Row:
    """The points and, against 1/L from 0 up, the fitted curve with its error."""
    inverse_sides = np.linspace(0, 1.05 / min(fit.sides), _CURVE_POINTS)
    limits = [fit.model.limit(fit.sides, fit.errors, 1 / x if x else np.inf) for x in inverse_sides]
    return {
        "sides": fit.sides,
        "values": fit.values,
        "errors": fit.errors,
        "chi2": fit.model.chi2(fit.sides, fit.values, fit.errors),
        "dof": len(fit.sides) - 1,
        "inverse_sides": inverse_sides,
        "curve": [limit.weights @ fit.values for limit in limits],
        "curve_errors": [limit.error(fit.errors) for limit in limits],
    }


def _warnings(found: Estimates, series: _Coefficients, each: list[LatticeReport]) -> Iterator[str]:
    checks = {
        "×".join(map(str, it.run.size)): _pulls(it.coefficients) | it.odd_pulls for it in each
    }
    if found.fits:
        checks["infinite volume"] = _pulls(series)
    for place, pulls in checks.items():
        name = max(pulls, key=lambda name: abs(pulls[name]))
        if abs(pulls[name]) > _POOR_PULL:
            yield (
                f"At chi = {found.study.action.chi:g} and {place}, {name} is "
                f"{abs(pulls[name]):.1f} errors from its exact value, so the other errors may be "
                "too small. Lower target_error to run for longer, or try another seed."
            )
    target = found.study.settings.target_error
    if found.target.sdev > target:
        parts = found.budget.parts(found.target)
        causes = {"step": "the step", "volume": "the lattices that can be used"}
        cause = causes[max(causes, key=parts.__getitem__)]
        yield f"{found} misses the target of {target:g}: {cause} would allow little better."


class StudyReport(NamedTuple):
    """`step_bias` is what was subtracted. `fits` has one for each order, at infinite volume."""

    coefficients: _Coefficients
    lattices: list[LatticeReport]
    step_bias: dict[str, float]
    fits: dict[str, list[VolumeFit]]
    warnings: list[str]

    @classmethod
    def of(cls, found: Estimates) -> "StudyReport":
        series = _named(found, found.series, found.exact)
        lattices = [LatticeReport.of(found, index) for index in range(len(found.lattices))]
        orders = range(1, found.study.settings.loops + 1)
        names = [f"{letter}{order}_{end}" for letter, end in OBSERVABLES for order in orders]
        bias = dict(zip(names, gvar.mean(found.bias).flat, strict=True))
        fits = dict(zip(_FITTED, found.fits, strict=False))
        return cls(series, lattices, bias, fits, list(_warnings(found, series, lattices)))

    def row(self) -> Row:
        first = self.lattices[0].run
        volume = "infinite" if self.fits else "x".join(map(str, first.size))
        labels = {"chi": first.action.chi, "volume": volume, "loops": first.loops}
        return labels | _columns(self.coefficients)

    def details(self) -> Row:
        first = self.lattices[0].run
        return {
            "chi": first.action.chi,
            "step": first.integrator.step,
            "friction": first.integrator.friction,
            "steps_per_measurement": INTERVAL,
            "step_bias": self.step_bias,
            "lattices": [lattice.details() for lattice in self.lattices],
            "fits": {name: list(map(_fit_details, fits)) for name, fits in self.fits.items()},
        }
