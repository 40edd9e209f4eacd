"""A user's ensembles with sea quarks: checked, fitted, and reported as rows."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tadcli.errors import InputError
from tadcli.fits.ensembles import (
    POOR_Q,
    PRIORS,
    Ensemble,
    EnsembleFit,
    fit_ensembles,
    remainder_slopes,
    too_scattered,
)
from tadcli.fits.measurements import Measurement, in_convention
from tadcli.runtime.progress import Reporter
from tadcli.series.boosted import POWERS, a3_minus_b3
from tadcli.series.resummed import SMALLEST_FACTOR, ResummedSeries
from tadcli.series.self_consistent import NoSolutionError
from tadcli.statistics.linear_fit import chance_of_worse
from tadcli.storage.results import Row
from tadcli.theory.tadpole import mean_factor

_PLAUSIBLE_SLOPE = 2.5 * PRIORS[0]
_CONVENTIONS = {
    "beta10": "10/g², as in MILC's and CLQCD's files",
    "beta": "2N/g²",
    "beta0": "2N/g0²",
}


def _read_as(measured: Measurement, column: str) -> Ensemble:
    theory = in_convention(column, measured.value, measured.theory)
    u0 = mean_factor(*measured.u) if np.ptp(measured.u) else measured.u[0]
    return Ensemble(theory, float(u0), float(measured.errors @ POWERS / 4))


def _checked(measured: Measurement, series: ResummedSeries) -> Ensemble:
    """A row that the series cannot reach is most likely in another convention."""
    place, given = measured.place, measured.column
    readings = {name: _read_as(measured, name) for name in _CONVENTIONS}
    _, u0, error = readings[given]
    if measured.theory.coupling.chi != 1 or u0 >= 1:
        raise InputError(f"{place}: a fit with quarks needs chi = 1, and u0 below 1.")
    if u0 < SMALLEST_FACTOR:
        raise InputError(
            f"{place}: u0 = {u0:g} is below {SMALLEST_FACTOR:.2f}, where the fit ends. If it is "
            f"the plaquette, head the column so, or give its fourth root, {u0**0.25:.6f}."
        )
    slopes = dict(zip(readings, abs(remainder_slopes(series, [*readings.values()])), strict=True))
    # A weak coupling says little of the higher orders, as a small error of u0 is a large one of z.
    if slopes[given] < _PLAUSIBLE_SLOPE + 4 * error / abs(np.log(u0)) ** 3:
        return readings[given]
    likely = min(slopes, key=slopes.__getitem__)
    advice = (
        f"If it is {_CONVENTIONS[likely]}, head the column {likely}."
        if slopes[likely] < _PLAUSIBLE_SLOPE
        else "Check the card's action and tadpole scheme, and that this is u0 and not u0⁴."
    )
    raise InputError(
        f"{place}: u0 = {u0:g} is far from what this action has at {given} = {measured.value:g}, "
        f"which is read as {_CONVENTIONS[given].partition(',')[0]}. {advice}"
    )


class EnsembleStudy(NamedTuple):
    """`chi2` is for the errors as they were given, with a degree of freedom for each ensemble."""

    series: ResummedSeries
    ensembles: list[Ensemble]
    fit: EnsembleFit
    chi2: float

    def report(self) -> tuple[Row, dict[str, Any]]:
        """The result's row, and its details."""
        a3, error = self.fit.three_loops(self.series)
        row, count = {"chi": 1.0}, len(self.ensembles)
        for name, value in ("a3", a3), ("b3", a3 - float(a3_minus_b3(self.series.boosted())[0])):
            for label in "st":
                row |= {f"{name}_{label}": value, f"{name}_{label}_err": error}
        row |= {"points": count, "chi2_per_dof": self.chi2 / count}
        orders = {"means": self.fit.means.tolist(), "covariance": self.fit.covariance.tolist()}
        details = {"ensembles": list(map(self._point, self.ensembles)), "higher_orders": orders}
        return row | {"q": chance_of_worse(self.chi2, count)}, details

    def _point(self, ensemble: Ensemble) -> Row:
        theory, u0, error = ensemble
        row: Row = theory.parameters((u0, u0))._asdict() | {"u0": u0, "u0_err": error}
        try:
            (fitted, _), errors = self.fit.factors(self.series, theory)
        except NoSolutionError:
            return row | {"fitted": None, "pull": None}
        return row | {"fitted": fitted, "fitted_err": errors.u_s, "pull": (u0 - fitted) / error}


def study_ensembles(
    series: ResummedSeries, measurements: Sequence[Measurement], reporter: Reporter
) -> EnsembleStudy:
    """Raises InputError for a row that cannot be of this theory."""
    ensembles = [_checked(each, series) for each in measurements]
    (fit, chi2), count = fit_ensembles(series, ensembles), len(ensembles)
    if chance_of_worse(chi2, count) < POOR_Q:
        if fault := too_scattered(chi2 / count, [each.error for each in ensembles]):
            places = [measured.place for measured in measurements]
            logs = [(each.theory, -math.log(each.u0)) for each in ensembles]
            misses = [abs(series.remainder(theory, y) - fit(y)) * y**2 for theory, y in logs]
            raise InputError(
                f"No fit is made, as {fault}. The farthest from it is {places[np.argmax(misses)]}. "
                "Check that they share one action, and leave out those that do not."
            )
        reporter.warn(
            f"The ensembles do not lie on one smooth curve (χ²/dof = {chi2 / count:.1f}), so their "
            "errors are widened by its root. Check that they share one action and like masses."
        )
        widened = [each._replace(error=each.error * (chi2 / count) ** 0.5) for each in ensembles]
        fit, _ = fit_ensembles(series, widened)
    for measured, (theory, u0, _) in zip(measurements, ensembles, strict=True):
        # A u0 that is far too low fits well, but on a branch that `predict` would never reach.
        if series.response(theory, -np.log(u0), fit) <= 0:
            raise InputError(
                f"{measured.place}: no curve that rises with beta passes through u0 = {u0:g}. "
                "Check that number, the card's action and its tadpole scheme."
            )
    return EnsembleStudy(series, ensembles, fit, chi2)
