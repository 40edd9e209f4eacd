"""A source of answers: the user's own finished `tune` at this very coupling."""

import math
from dataclasses import replace

import numpy as np

from tadcli.prediction.answer import TadpoleFactors
from tadcli.prediction.resources import Resources
from tadcli.storage.results import Row
from tadcli.theory.coupling import CoupledAction, Parameters
from tadcli.theory.one_loop import Estimate


def _is_at(row: Row, theory: CoupledAction) -> bool:
    beta, chi, beta_is_bare, chi_is_bare = theory.coupling
    asked = {"beta" + "0" * beta_is_bare: beta, "chi" + "0" * chi_is_bare: chi}
    # A coupling that was pasted from the result has been rounded to nine digits.
    return all(math.isclose(row[key], value, rel_tol=1e-8) for key, value in asked.items())


def from_tune(theory: CoupledAction, resources: Resources) -> TadpoleFactors | None:
    rows = [] if resources.series_only else resources.tuned
    if not (row := next((row for row in rows if _is_at(row, theory)), None)):
        return None
    u, errors = (np.array([row["u_s" + end], row["u_t" + end]]) for end in ("", "_err"))
    correlation = row.get("u_correlation") or 0.0
    covariance = np.outer(errors, errors) * [[1, correlation], [correlation, 1]]
    found = TadpoleFactors.with_covariance(theory, u, covariance, "tune", checked=True)
    if plaquette := row.get("mean_plaquette_ss"):
        found = replace(found, plaquette=Estimate(plaquette, row["mean_plaquette_ss_err"]))
    own = found.row().keys() | {f"{name}_err" for name in Parameters._fields}
    return replace(found, more={key: row[key] for key in row if key not in own})
