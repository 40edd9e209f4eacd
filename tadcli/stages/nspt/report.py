"""A study's row, details and warnings."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import gvar
import numpy as np
from numpy.typing import NDArray

from tadcli.stages.nspt.estimates import OBSERVABLES, Estimates
from tadcli.stochastic.analysis.coefficients import (
    EXACT_LOOPS,
    odd_orders,
    with_exact_orders,
    with_unit_term,
)
from tadcli.stochastic.analysis.limit import VolumeFit
from tadcli.stochastic.schedule import INTERVAL
from tadcli.storage.results import Row
from tadcli.theory.actions import Action
from tadcli.theory.tadpole_series import coupling_ratio, reexpanded, scheme_factors

# A study has dozens of pulls, each with an error that is itself uncertain.
_POOR_PULL = 4.5
_CURVE_POINTS = 25


class Report(NamedTuple):
    row: Row
    details: dict[str, Any]
    warnings: list[str]


def _all_series(action: Action, coefficients: NDArray) -> dict[str, NDArray]:
    """Each reported series from g⁰ up, under the name of its columns with {} for the order."""
    observables = with_unit_term(coefficients)
    factors = scheme_factors(action.tadpole, observables)
    ratio = coupling_ratio(factors, action.unit_u_t)
    series = {}
    named = {"": observables[:2]} | ({} if action.tadpole == "none" else {"u_": factors})
    for prefix, pair in named.items():
        for ending, terms in zip("st", pair, strict=True):
            series[f"{prefix}a{{}}_{ending}"] = terms
            series[f"{prefix}b{{}}_{ending}"] = reexpanded(terms, ratio)
    return series | {"w{}_ss": observables[2], "w{}_st": observables[3]}


def _columns(found: Estimates, measured: NDArray, exact: NDArray[np.float64]) -> Row:
    """Each order as it was measured, with the best values of those below it where they enter."""
    row: Row = {}
    best = with_exact_orders(measured, exact)
    derived = _all_series(found.study.action, best)
    for order in range(1, measured.shape[1] + 1):
        series = derived
        if order <= EXACT_LOOPS:
            terms = np.column_stack([best[:, : order - 1], measured[:, order - 1]])
            series = _all_series(found.study.action, terms)
        for pattern, terms in series.items():
            name, value = pattern.format(order), terms[order]
            row |= {name: value.mean, f"{name}_err": value.sdev}
            row |= {f"{name}_err_{part}": size for part, size in found.budget.parts(value).items()}
            if order <= EXACT_LOOPS:
                known = gvar.mean(derived[pattern][order])
                row |= {f"{name}_exact": known, f"{name}_pull": (value.mean - known) / value.sdev}
    return row


def _lattice_details(found: Estimates, index: int) -> Row:
    lattice, data = found.lattices[index], found.data[index]
    columns = _columns(found, found.measured[index], found.budget.averaged(data.exact))
    odd = {
        f"{letter}_{ending} at g^{2 * k + 3}": [term.mean, term.sdev]
        for (letter, ending), terms in zip(OBSERVABLES, odd_orders(data), strict=True)
        for k, term in enumerate(terms)
    }
    pulls = {
        name.removesuffix("_pull"): columns[name] for name in columns if name.endswith("_pull")
    }
    return {
        "size": lattice.size,
        "twist": lattice.twist,
        "measurements": len(data.history),
        "discarded": lattice.discarded,
        "relaxation": lattice.relaxation,
        "coefficients": {name: value for name, value in columns.items() if "_err_" not in name},
        "pulls": {name: pull for name, pull in pulls.items() if name[0] in "aw"},
        "odd_orders": odd,
        "odd_pulls": {name: value / error for name, (value, error) in odd.items()},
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


def _warnings(found: Estimates, row: Row, lattices: list[Row]) -> Iterator[str]:
    checks = {
        "×".join(map(str, each["size"])): each["pulls"] | each["odd_pulls"] for each in lattices
    }
    if found.fits:
        checks["infinite volume"] = {name: row[f"{name}_pull"] for name in lattices[0]["pulls"]}
    for place, pulls in checks.items():
        name = max(pulls, key=lambda name: abs(pulls[name]))
        if abs(pulls[name]) > _POOR_PULL:
            yield (
                f"At chi = {row['chi']:g} and {place}, {name} is {abs(pulls[name]):.1f} errors "
                "from its exact value, so the other errors may be too small. Lower target_error "
                "to run for longer, or try another seed."
            )
    target = found.study.card.nspt.target_error
    if found.target.sdev > target:
        parts = found.budget.parts(found.target)
        causes = {"step": "the step", "volume": "the lattices that can be used"}
        cause = causes[max(causes, key=parts.__getitem__)]
        yield f"{found} misses the target of {target:g}: {cause} would allow little better."


def report(found: Estimates) -> Report:
    study, first = found.study, found.lattices[0]
    row = {
        "chi": study.action.chi,
        "volume": "infinite" if study.is_infinite else "x".join(map(str, first.size)),
        "loops": first.loops,
        **_columns(found, found.series, found.exact),
    }
    lattices = [_lattice_details(found, index) for index in range(len(found.lattices))]
    names = [[f"{x}{n + 1}_{end}" for n in range(first.loops)] for x, end in OBSERVABLES]
    details = {
        "chi": study.action.chi,
        "step": first.integrator.step,
        "friction": first.integrator.friction,
        "steps_per_measurement": INTERVAL,
        "step_bias": dict(zip(np.ravel(names).tolist(), gvar.mean(found.bias).flat, strict=True)),
        "lattices": lattices,
        "fits": {
            f"{'link' if letter == 'a' else 'plaquette'}_{ending}": list(map(_fit_details, fits))
            for (letter, ending), fits in zip(OBSERVABLES, found.fits, strict=False)
        },
    }
    return Report(row, details, list(_warnings(found, row, lattices)))
