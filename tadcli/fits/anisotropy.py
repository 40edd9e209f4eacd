"""The coefficients as functions of χ: Table IV of hep-lat/0402033, and an interpolation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tadcli.perturbation.series import Request
from tadcli.perturbation.stored import series_rows, stored_series
from tadcli.runtime.workspace import Workspace
from tadcli.series.anisotropy import Interpolation, interpolation_nodes, paper_fit
from tadcli.series.boosted import Array
from tadcli.storage.results import Row
from tadcli.theory.actions import Action
from tadcli.theory.quarks import Quark

QUANTITIES = ("a1_s", "a1_t", "a2_s", "a2_t", "b2_s", "b2_t")

_INTERPOLATION_TOLERANCE = 1e-6
_NODE_TOLERANCE = 2e-7
_DEGREES = (12, 24)


def _columns(rows: Sequence[Row], quantity: str) -> Array:
    """χ, the value and its error."""
    names = "chi", quantity, f"{quantity}_err"
    return np.array([[row[name] for row in rows if quantity in row] for name in names])


def interpolations(
    job: Workspace, action: Action, sea: tuple[Quark, ...]
) -> dict[str, Interpolation]:
    """Through values of χ of their own, which are worked out by the exact sum and stored."""
    for degree in _DEGREES:
        actions = [replace(action, chi=chi) for chi in interpolation_nodes(degree).tolist()]
        requests = [Request(each, tolerance=_NODE_TOLERANCE, quarks=sea) for each in actions]
        rows, _ = series_rows(actions, stored_series(job, requests))
        curves = {name: Interpolation.through(*_columns(rows, name)) for name in QUANTITIES}
        error = max(curve.error for curve in curves.values())
        if error <= _INTERPOLATION_TOLERANCE:
            return curves
    job.reporter.warn(f"The interpolation in chi is good only to {error:.1e}.")
    return curves


def paper_row(data: Sequence[Row], quantity: str) -> Row:
    """The paper's four-term form, fitted to results of `oneloop` and `twoloop`."""
    chis, values, errors = _columns(data, quantity)
    fit = paper_fit(chis, values, errors, has_constant=quantity.endswith("_s"))
    row: Row = {"quantity": quantity}
    for index, (value, error) in enumerate(zip(fit.coefficients, fit.errors, strict=True)):
        row |= {f"c{index}": float(value), f"c{index}_err": float(error)}
    return row | {"max_residual": fit.max_residual, "points": len(chis)}
