"""What a stored result of `fit`, `nspt` or `tune` holds for a prediction."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median_low

import numpy as np

from tadcli.errors import DamagedFileError
from tadcli.fits.ensembles import POOR_Q, PRIORS, EnsembleFit, too_scattered
from tadcli.prediction.resources import FittedEnsembles
from tadcli.series.third_order import ThirdOrder, third_order_of
from tadcli.storage.results import Result, Row
from tadcli.theory.quarks import Quark

#: A fit with a lower Q is not used.
POOR_FIT = 0.001
# No finite volume moves a measured factor this far from the answer.
_CONFIRMED_WITHIN = 0.01
_TUNED = "beta0", "chi0", "beta", "chi", "u_s", "u_t", "u_s_err", "u_t_err"


@contextmanager
def _naming_damage(result: Result, path: Path) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError) as error:
        raise DamagedFileError(f"{path} is damaged. Run `tadcli {result.stage}` again.") from error


def third_orders_in(result: Result, path: Path) -> list[ThirdOrder]:
    """The b3 of sound fits, or those of `nspt` at infinite volume."""
    with _naming_damage(result, path):
        if result.stage == "fit":
            return [third_order_of(row, str(path)) for row in result.rows if row["q"] >= POOR_FIT]
        rows = [row for row in result.rows if row["volume"] == "infinite" and "u_b3_s" in row]
        return [third_order_of(row, str(path), "u_b3") for row in rows]


def ensembles_in(result: Result, path: Path, quarks: tuple[Quark, ...]) -> FittedEnsembles | str:
    """The fit, or a clause on why it is too poor to use."""
    with _naming_damage(result, path):
        stored, count = result.details["higher_orders"], len(PRIORS)
        means = np.array(stored["means"], float).reshape(count)
        fit = EnsembleFit(means, np.array(stored["covariance"], float).reshape(count, count))
        measured = [float(each["u0"]) for each in result.details["ensembles"]]
        if not (measured and np.isfinite(fit.means + fit.covariance).all()):
            raise ValueError("It holds no fit.")
        (row,) = result.rows
        chi2, errors = row["chi2_per_dof"], [each["u0_err"] for each in result.details["ensembles"]]
        beta = median_low(each["beta"] for each in result.details["ensembles"])
        found = FittedEnsembles(path, fit, quarks, measured, beta)
        if row["q"] >= POOR_Q:
            return found
        doubt = f"the answer is from a poor fit (χ²/dof = {chi2:.1f}), whose errors were widened"
        return too_scattered(chi2, errors) or found._replace(doubt=doubt)


def tuned_in(result: Result, path: Path) -> list[Row]:
    """The rows that a round's measurement confirms. Release 0.2 also stored some that none did."""

    def is_confirmed(row: Row) -> bool:
        if not np.isfinite([float(row[key]) for key in _TUNED]).all():
            raise ValueError("It has a row that is no answer.")
        tuned = [u for u in ("u_s", "u_t") if row[f"{u}_err"]]
        return any(
            all(abs(each[u] - row[u]) < _CONFIRMED_WITHIN + 3 * row[f"{u}_err"] for u in tuned)
            for each in result.details["rounds"]
            if each["beta0"] == row["beta0"]
        )

    with _naming_damage(result, path):
        return list(filter(is_confirmed, result.rows))
