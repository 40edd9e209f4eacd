"""The rows of a user's table as measurements of a theory, whichever conventions they are in.

Every column is used, or is checked against those that are.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tadcli.errors import InputError
from tadcli.fits.descriptions import SimulatedLattice, contradiction
from tadcli.runtime.progress import Reporter
from tadcli.series.boosted import Array
from tadcli.storage.headings import COUPLINGS, FACTORS, PLAQUETTES
from tadcli.storage.measured_rows import measured_columns
from tadcli.storage.measurements import MeasurementTable, raise_faults
from tadcli.storage.results import Row
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.tadpole import PLAQUETTE_POWERS, beta_of_beta10, mean_factor

# Two columns disagree if they differ by this many errors, and by more than their rounding.
_DEVIATIONS = 5.0
# A coupling such as 6.0 has been typed short, and not rounded by more than this share.
_LARGEST_ROUNDING = 3.5e-3
# In these results of ours `plaquette_ss` may be a loop's coefficient, and the volume is infinite.
_OUR_SOURCES = "atlas", "series", "fit", "tune"


class Measurement(NamedTuple):
    """Measured (u_s, u_t). `column` and `value` are the β as the table's `row` gives it."""

    place: str
    row: Row
    column: str
    value: float
    theory: CoupledAction
    u: Array
    errors: Array
    correlation: float


def in_convention(column: str, value: float, theory: CoupledAction) -> CoupledAction:
    """The theory at a coupling that `column` names the convention of: beta, beta0 or beta10."""
    beta = beta_of_beta10(value, theory.action.colours) if column == "beta10" else value
    coupling = theory.coupling._replace(beta=beta, beta_is_bare=column == "beta0")
    return replace(theory, coupling=coupling)


def _rounding(value: float) -> float:
    decimals = len(np.format_float_positional(value).partition(".")[2])
    return min(0.5 * 10.0**-decimals, _LARGEST_ROUNDING * abs(value))


def _normalised(row: Row, column: str, colours: int) -> tuple[float, float]:
    """A plaquette and its error as Re Tr/N, where some codes print Re Tr."""
    value, error = row[column], row.get(f"{column}_err", 0.0)
    if not 0 < value < colours:
        raise InputError(f"{column} = {value:g} is not a plaquette, which lies between 0 and 1")
    return (value, error) if value < 1 else (value / colours, error / colours)


def _factors(row: Row, theory: CoupledAction) -> tuple[Array, Array, float]:
    """(u_s, u_t), their errors and their correlation."""
    names, scheme = measured_columns(row), theory.action.tadpole
    if len(names) == 1 and not theory.has_one_factor:
        pair = "u_s and u_t" if names == ("u0",) else "plaquette_ss and plaquette_st"
        raise InputError(
            f"one {names[0]} is for an isotropic action, and the card's is not one. Give {pair}"
        )
    both = names[0], names[-1]
    if names[0] in FACTORS:
        u, errors = (np.array([row[name + end] for name in both]) for end in ("", "_err"))
        is_one = theory.has_one_factor and u[0] == u[1]
        return u, errors, 1.0 if is_one else row.get("u_correlation", 0.0)
    if scheme != "plaquette":
        raise InputError(
            f'a plaquette gives no factor for tadpole = "{scheme}", whose fit is of the Landau '
            'link. Give that as u0, or as u_s and u_t, or use tadpole = "plaquette"'
        )
    plaquettes, errors = np.array([_normalised(row, it, theory.action.colours) for it in both]).T
    u = np.exp(PLAQUETTE_POWERS @ np.log(plaquettes))
    if theory.has_one_factor and plaquettes[0] == plaquettes[1]:
        return np.full(2, u[0]), np.full(2, u[0] * errors.mean() / plaquettes[0] / 4), 1.0
    shifts = u[:, None] * np.array(PLAQUETTE_POWERS) * errors / plaquettes
    u_errors = np.linalg.norm(shifts, axis=1)
    return u, u_errors, float(shifts[0] @ shifts[1] / u_errors.prod())


def _require_agreement(measured: Measurement) -> None:
    """Of each further column of a coupling or a factor with what the used ones imply."""
    row, theory, u = measured.row, measured.theory, measured.u
    used = measured_columns(row)

    def coupling(name: str) -> Callable[[Array], float]:
        return lambda u: getattr(theory.parameters(u), name)

    implied = {name: coupling(name) for name in (*COUPLINGS, "chi", "chi0")}
    implied |= {"u_s": lambda u: u[0], "u_t": lambda u: u[1]}
    if theory.has_one_factor:
        implied["u0"] = lambda u: mean_factor(*u)
    if theory.action.tadpole == "plaquette":
        implied["plaquette_ss"] = lambda u: u[0] ** 4
        implied["plaquette_st"] = lambda u: (u[0] * u[1]) ** 2
        implied["plaquette"] = lambda u: (u[0] ** 4 + (u[0] * u[1]) ** 2) / 2
    shifts = np.diag(_DEVIATIONS * measured.errors + [_rounding(each) for each in u])
    for name in filter(row.__contains__, implied):
        given, error = row[name], row.get(f"{name}_err", 0.0)
        if name in PLAQUETTES:
            given, error = _normalised(row, name, theory.action.colours)
        expected = implied[name](u)
        from_u = sum(abs(implied[name](u + shift) - expected) for shift in shifts)
        leeway = from_u + _DEVIATIONS * error + _rounding(row[name]) + 1e-9 * expected
        if abs(given - expected) > leeway:
            by = [measured.column] * (name in COUPLINGS) + ["chi"] * (name == "chi0")
            by += used if from_u or not by else ()
            others = " and ".join(f"{each} = {row[each]:g}" for each in by)
            raise InputError(
                f"{name} = {row[name]:g} disagrees with {others}, for which it would be "
                f"{expected:.6g}. Remove the column that is wrong"
            )


def _measurement(
    path: Path, row: Row, usual: CoupledAction, lattice: SimulatedLattice | None
) -> Measurement:
    """Raises InputError with a clause."""
    if row.get("source") in _OUR_SOURCES:
        row, lattice = {key: row[key] for key in row if key not in PLAQUETTES}, None
    # A table has 10/g² only if that is what was simulated, so any other β is rounded from it.
    column = next(name for name in ("beta10", "beta", "beta0") if name in row)
    if chi := next((name for name in ("chi", "chi0") if name in row), None):
        usual = replace(usual, coupling=Coupling(1.0, row[chi], False, chi == "chi0"))
    theory = in_convention(column, row[column], usual)
    if fault := contradiction(row, theory, lattice):
        raise InputError(fault)
    place = f"{path}, line {row['line']}"
    measured = Measurement(place, row, column, row[column], theory, *_factors(row, theory))
    # The couplings of a chain that is not self-consistent hold other factors, and it is left out.
    if row.get("self_consistent") is not False:
        _require_agreement(measured)
    return measured


def _is_same(one: Measurement, other: Measurement) -> bool:
    """Independent runs do not agree to a hundredth of their error, and in that error too."""
    first, second = one.theory.parameters(one.u), other.theory.parameters(other.u)
    return (
        math.isclose(first.beta, second.beta)
        and math.isclose(first.chi, second.chi)
        and bool(np.all(np.abs([one.u - other.u, one.errors - other.errors]) < one.errors / 100))
    )


def measurements_in(
    table: MeasurementTable,
    path: Path,
    usual: CoupledAction,
    reporter: Reporter,
    lattice: SimulatedLattice | None = None,
) -> list[Measurement]:
    """Each datum once. `usual` has the anisotropy of a row that gives none, and any β.

    Rows that contradict themselves, the theory or the `lattice` are raised as one InputError.
    """
    found: list[Measurement] = []
    faults, repeated = [], []
    for row in table.rows:
        try:
            measured = _measurement(path, row, usual, lattice)
        except InputError as fault:
            faults.append((row["line"], str(fault)))
            continue
        rivals = (each for each in found if abs(each.u[0] - measured.u[0]) < each.errors[0])
        if first := next((each for each in rivals if _is_same(each, measured)), None):
            repeated.append(f"line {row['line']} repeats line {first.row['line']}")
        else:
            found.append(measured)
    raise_faults(path, faults)
    for note in table.notes:
        reporter.note(note)
    if repeated:
        reporter.warn(f"{path}: {', '.join(repeated)}. Each measurement is counted once.")
    plaquettes = [
        it.row[name] for it in found if (name := measured_columns(it.row)[0]) in PLAQUETTES
    ]
    if plaquettes:
        over_n = f", after division by N = {usual.action.colours}" * (max(plaquettes) >= 1)
        reporter.note(f"{path}: its plaquettes are converted to tadpole factors{over_n}.")
    return found
