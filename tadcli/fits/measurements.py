"""The rows of a user's table as measurements of a theory, whichever conventions they are in."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from tadcli.errors import InputError
from tadcli.series.boosted import Array
from tadcli.storage.results import Row
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.tadpole import beta_of_beta10


class Anisotropy(NamedTuple):
    chi: float = 1.0
    is_bare: bool = False


class Measurement(NamedTuple):
    """Measured (u_s, u_t). `column` and `value` are the β as the table gives it at `place`."""

    place: str
    column: str
    value: float
    theory: CoupledAction
    u: Array
    errors: Array
    correlation: float


def coupling_of(column: str, value: float, colours: int, anisotropy: Anisotropy) -> Coupling:
    """If `value` is in the convention that `column` names: beta, beta0 or beta10."""
    beta = beta_of_beta10(value, colours) if column == "beta10" else value
    return Coupling(beta, anisotropy.chi, column == "beta0", anisotropy.is_bare)


def measurement(path: Path, row: Row, action: Action, usual: Anisotropy) -> Measurement:
    """The `usual` anisotropy is that of a row which gives none."""
    place = f"{path}, line {row['line']}"
    column = next(name for name in ("beta", "beta0", "beta10") if name in row)
    given = (Anisotropy(row[name], name == "chi0") for name in ("chi", "chi0") if name in row)
    coupling = coupling_of(column, row[column], action.colours, next(given, usual))
    theory, names = CoupledAction(action, coupling), ("u_s", "u_t") if "u_s" in row else ("u0",) * 2
    if "u0" in names and not theory.has_one_factor:
        raise InputError(
            f"{place}: u0 is the factor of an isotropic action, and the card's is not one. "
            "Give u_s and u_t."
        )
    u, errors = (np.array([row[name + end] for name in names]) for end in ("", "_err"))
    correlation = 1.0 if "u0" in names else row.get("u_correlation", 0.0)
    return Measurement(place, column, row[column], theory, u, errors, correlation)
