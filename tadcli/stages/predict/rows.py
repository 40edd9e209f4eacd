"""What the results of `predict` and `tune` have in common."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tadcli.card import Card
from tadcli.series.boosted import Array
from tadcli.stages.common.job import Job
from tadcli.stages.predict.couplings import as_given
from tadcli.storage.results import Row
from tadcli.theory.actions import Action
from tadcli.theory.conventions import convention_doubt
from tadcli.theory.coupling import Coupling
from tadcli.theory.loop_table import loop_coefficients
from tadcli.theory.symmetry import is_isotropic


def action_for(card: Card, job: Job, wanted: Sequence[Coupling]) -> Action:
    """The card's action, checked. A coupling that seems to be in another convention is named."""
    action, *_ = job.actions(card, list(dict.fromkeys(coupling.chi for coupling in wanted)))
    action = replace(action, unit_u_t=card.predict.unit_u_t)
    for coupling in [] if card.quarks else wanted:
        if doubt := convention_doubt(action, *as_given(card, coupling)):
            (job.reporter.warn if doubt.is_grave else job.reporter.note)(doubt.message)
    return action


def has_one_factor(action: Action, coupling: Coupling) -> bool:
    return is_isotropic(replace(action, chi=coupling.chi))


def with_errors(values: dict[str, float], errors: dict[str, float], isotropic: bool) -> Row:
    """Each value followed by its error. An isotropic action's factors are also its `u0`."""
    row: Row = {}
    for name, value in values.items():
        row |= {name: value, f"{name}_err": errors[name]}
    return row | ({"u0": row["u_s"], "u0_err": row["u_s_err"]} if isotropic else {})


def factor_row(action: Action, coupling: Coupling, u: Array, covariance: Array) -> Row:
    """The couplings in every convention and the factors, for measured (u_s, u_t)."""
    u_s, u_t = u.tolist()
    values = coupling.parameters(action.colours, u_s, 1.0 if action.unit_u_t else u_t)
    errors = coupling.errors(action.colours, u, covariance, action.unit_u_t)
    row = with_errors(values, errors, has_one_factor(action, coupling))
    both = errors["u_s"] * errors["u_t"]
    return row | {"u_correlation": float(np.clip(covariance[0, 1] / both, -1, 1)) if both else 0.0}


def unimproved_row(action: Action, coupling: Coupling) -> Row:
    """For tadpole = "none", where the factors are 1."""
    values = coupling.parameters(action.colours, 1.0, 1.0)
    row = with_errors(values, dict.fromkeys(values, 0.0), has_one_factor(action, coupling))
    return row | {"source": "exact"}


def with_loops(action: Action, rows: Sequence[Row]) -> tuple[list[Row], list[Row]]:
    """The rows with the coefficient of each kind of loop, and what those kinds are."""
    extended, loops = [], []
    for row in rows:
        at_its_chi = replace(action, chi=row["chi"])
        loops = loop_coefficients(at_its_chi, row["beta"], row["u_s"], row["u_t"])
        extended.append(row | {loop["name"]: loop.pop("coefficient") for loop in loops})
    return extended, loops
