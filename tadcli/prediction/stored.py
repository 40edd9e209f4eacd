"""What a stored result of `fit` or `nspt` holds for a prediction."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tadcli.errors import DamagedFileError
from tadcli.fits.ensembles import POOR_Q, PRIORS, EnsembleFit, too_scattered
from tadcli.prediction.resources import FittedEnsembles
from tadcli.series.third_order import ThirdOrder, third_order_of
from tadcli.storage.results import Result
from tadcli.theory.quarks import Quark

#: A fit with a lower Q is not used.
POOR_FIT = 0.001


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
        if row["q"] >= POOR_Q:
            return FittedEnsembles(path, fit, quarks, measured)
        doubt = f"the answer is from a poor fit (χ²/dof = {chi2:.1f}), whose errors were widened"
        return too_scattered(chi2, errors) or FittedEnsembles(path, fit, quarks, measured, doubt)
