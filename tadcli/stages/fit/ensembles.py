"""`fit` with sea quarks: the user's own u0, from ensembles that tadcli cannot simulate."""

from pathlib import Path

import numpy as np
from scipy.special import chdtrc

from tadcli.card import Card
from tadcli.errors import InputError
from tadcli.fits.ensembles import (
    PRIORS,
    Ensemble,
    EnsembleFit,
    fit_ensembles,
    remainder_slopes,
)
from tadcli.series.boosted import BoostedSeries, a3_minus_b3
from tadcli.series.resummed import SMALLEST_FACTOR, Resummed
from tadcli.series.self_consistent import NoSolutionError
from tadcli.stages.common.job import Job
from tadcli.stages.common.quark_series import quark_series
from tadcli.storage.measurements import read_measurements
from tadcli.storage.results import Result, Row
from tadcli.theory.coupling import Coupling
from tadcli.theory.tadpole import beta_of_beta10, mean_factor

#: Collaborations tune u0 to about this, and seldom quote an error.
USUAL_ERROR = 2e-4

_COLUMNS = "beta10 (or beta, or beta0) and u0"
_POOR_Q = 0.01
_PLAUSIBLE_SLOPE = 2.5 * PRIORS[0]
_CONVENTIONS = {
    "beta10": "10/g², as in MILC's and CLQCD's files",
    "beta": "2N/g²",
    "beta0": "2N/g0²",
}


def _ensemble(row: Row, column: str, value: float, colours: int) -> Ensemble:
    """The row, if its coupling is `value` in the convention of `column`."""
    beta = beta_of_beta10(value, colours) if column == "beta10" else value
    coupling = Coupling(beta, 1.0, column == "beta0", False)
    if "u0" in row:
        return Ensemble(coupling, row["u0"], row["u0_err"])
    error = (3 * row["u_s_err"] + row["u_t_err"]) / 4
    return Ensemble(coupling, mean_factor(row["u_s"], row["u_t"]), error)


def _checked_ensemble(path: Path, row: Row, series: Resummed) -> Ensemble:
    """A row that the series cannot reach is most likely in another convention."""
    place, given = (
        f"{path}, line {row['line']}",
        next(c for c in ("beta", "beta10", "beta0") if c in row),
    )
    readings = {name: _ensemble(row, name, row[given], series.colours) for name in _CONVENTIONS}
    u0 = readings[given].u0
    if row.get("chi", row.get("chi0", 1)) != 1 or u0 >= 1:
        raise InputError(f"{place}: a fit with quarks needs chi = 1, and u0 below 1.")
    slopes = dict(zip(readings, remainder_slopes(series, [*readings.values()]), strict=True))
    # A weak coupling says little of the higher orders, as a small error of u0 is a large one of z.
    leeway = 4 * readings[given].error / abs(np.log(u0)) ** 3
    if u0 < SMALLEST_FACTOR:
        raise InputError(
            f"{place}: u0 = {u0:g} is below {SMALLEST_FACTOR:.2f}, where the fit ends. If it is "
            f"the plaquette, give its fourth root, {u0**0.25:.6f}."
        )
    if abs(slopes[given]) < _PLAUSIBLE_SLOPE + leeway:
        return readings[given]
    likely = min(slopes, key=lambda name: abs(slopes[name]))
    advice = (
        f"If it is {_CONVENTIONS[likely]}, head the column {likely}."
        if abs(slopes[likely]) < _PLAUSIBLE_SLOPE
        else "Check the card's action and tadpole scheme, and that this is u0 and not u0⁴."
    )
    raise InputError(
        f"{place}: u0 = {u0:g} is far from what this action has at {given} = {row[given]:g}, which "
        f"is read as {_CONVENTIONS[given].partition(',')[0]}. {advice}"
    )


def _read(card: Card, job: Job, path: Path, series: Resummed) -> list[Ensemble]:
    try:
        table = job.ranks.on_root(lambda: read_measurements(path, USUAL_ERROR))
    except InputError as fault:
        raise InputError(f"{fault}\nWith quarks, the table has headings: {_COLUMNS}.") from None
    for note in table.notes:
        job.reporter.note(note)
    lowest, highest = card.fit.beta_min or 0, card.fit.beta_max or np.inf

    def is_wanted(row: Row) -> bool:
        given = next(column for column in ("beta", "beta10", "beta0") if column in row)
        coupling, u0, _ = _ensemble(row, given, row[given], series.colours)
        return lowest <= coupling.parameters(series.colours, u0, u0)["beta"] <= highest

    if not (rows := list(filter(is_wanted, table.rows))):
        raise InputError(f"[fit] beta_min and beta_max, which are 2N/g², leave no row of {path}.")
    return [_checked_ensemble(path, row, series) for row in rows]


def _point(series: Resummed, fit: EnsembleFit, ensemble: Ensemble) -> Row:
    coupling, u0, error = ensemble
    row = coupling.parameters(series.colours, u0, u0) | {"u0": u0, "u0_err": error}
    try:
        fitted = fit.predict(series, coupling)
    except NoSolutionError:
        return row | {"fitted": None, "pull": None}
    pull = (u0 - fitted["u0"]) / error
    return row | {"fitted": fitted["u0"], "fitted_err": fitted["u0_err"], "pull": pull}


def _require_one_branch(
    path: Path, series: Resummed, fit: EnsembleFit, ensembles: list[Ensemble]
) -> None:
    """A u0 that is far too low fits well, but on a branch that `predict` would never reach."""
    for coupling, u0, _ in ensembles:
        if series.response(coupling, -np.log(u0), fit) <= 0:
            raise InputError(
                f"{path}: no curve that rises with beta passes through u0 = {u0:g}. Check "
                "that number, the card's action and its tadpole scheme."
            )


def _three_loops(series: Resummed, fit: EnsembleFit) -> Row:
    a1, a2 = series.first, series.second + series.first**2 / 2
    boosted = BoostedSeries(np.array([a1, a2 + 4 * a1**2]), np.zeros((2, 2)))
    a3, error = fit.three_loops(series)
    terms = {"a3": a3, "b3": a3 - float(a3_minus_b3(boosted)[0])}
    return {
        f"{name}_{label}{end}": number
        for name, value in terms.items()
        for label in "st"
        for end, number in (("", value), ("_err", error))
    }


def _require_fittable(card: Card) -> Path:
    if card.fit.data is None:
        raise InputError(
            "The card has [[quarks]], and tadcli's own chains are quenched. Give --data FILE: a "
            f"table of your ensembles, with the columns {_COLUMNS}."
        )
    if card.action.tadpole == "none":
        raise InputError('With tadpole = "none" there is no u0. Use "plaquette" or "landau".')
    return card.fit.data


def run(card: Card, job: Job) -> Result:
    path, is_isotropic = _require_fittable(card), {*card.action.chi, card.action.chi0 or 1} == {1}
    job.actions(card)
    if not (is_isotropic and (series := quark_series(card, job, 1.0)).is_isotropic):
        raise InputError(
            "A fit with [[quarks]] is of the one factor u0 of an isotropic action, and the card's "
            "is anisotropic. `tadcli predict` still gives a first guess for it."
        )
    ensembles = _read(card, job, path, series)
    fit, chi2 = fit_ensembles(series, ensembles)
    count, q = len(ensembles), float(chdtrc(len(ensembles), chi2))
    if q < _POOR_Q:
        job.reporter.warn(
            f"The ensembles do not lie on one smooth curve (χ²/dof = {chi2 / count:.1f}), so their "
            "errors are widened by its root. Check that they share one action and like masses."
        )
        widened = [each._replace(error=each.error * (chi2 / count) ** 0.5) for each in ensembles]
        fit, _ = fit_ensembles(series, widened)
    _require_one_branch(path, series, fit, ensembles)
    row = {
        "chi": 1.0,
        **_three_loops(series, fit),
        "points": count,
        "chi2_per_dof": chi2 / count,
        "q": q,
    }
    details = {
        "ensembles": [_point(series, fit, each) for each in ensembles],
        "higher_orders": {"means": fit.means.tolist(), "covariance": fit.covariance.tolist()},
    }
    return job.finish("fit", card, [row], details)
