"""One line of a user's table as a row of numbers, each of which is possible by itself."""

import math

from tadcli.errors import InputError
from tadcli.storage.cells import value_and_error
from tadcli.storage.headings import COUPLINGS, DESCRIPTIONS, FACTORS, FLAGS, MEASURED, PLAQUETTES
from tadcli.storage.results import Row

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
# What may stand for the measurement, in order of preference.
_GROUPS = FACTORS[:2], FACTORS[2:], PLAQUETTES[:2], PLAQUETTES[2:]


def measured_columns(row: Row) -> tuple[str, ...]:
    """The columns that a row's measurement is taken from. Any others can only confirm it."""
    whole = (group for group in _GROUPS if row.keys() >= {*group})
    begun = (group for group in _GROUPS if row.keys() & {*group})
    return next(whole, None) or next(begun, _GROUPS[0])


def values(cells: list[str], columns: list[str | None]) -> Row:
    """Raises InputError with a clause. A systematic error is added to the other in quadrature."""
    row: Row = {}
    filled = {column: cell for column, cell in zip(columns, cells, strict=False) if column and cell}
    for column, cell in filled.items():
        try:
            if column in FLAGS or column in DESCRIPTIONS:
                row[column] = _TRUTH[cell.lower()] if column in FLAGS else cell
                continue
            row[column], error = value_and_error(cell)
        except (KeyError, ValueError):
            kind = "true or false" if column in FLAGS else "a number"
            raise InputError(f"{column} = {cell[:40]} is not {kind}") from None
        if error is not None and column in MEASURED:
            if f"{column}_err" in filled:
                raise InputError(f"{column} has an error both in its cell and in {column}_err")
            row[f"{column}_err"] = error
    for column in MEASURED:
        if systematic := row.pop(f"{column}_sys", 0):
            row[f"{column}_err"] = math.hypot(row.get(f"{column}_err", 0), systematic)
    return row


def require_physical(row: Row) -> None:
    """Raises InputError with a clause."""
    coupling = next((column for column in COUPLINGS if column in row), "beta")
    measured = measured_columns(row)
    for column in (coupling, *(f"{u}{end}" for u in measured for end in ("", "_err"))):
        if column not in row:
            raise InputError(f"{column} is missing")
    for column in (*COUPLINGS, "chi", "chi0", *(f"{u}_err" for u in FACTORS + measured)):
        if not 0 < row.get(column, 1) < math.inf:
            raise InputError(f"{column} = {row[column]:g} is not a positive number")
    for column in measured:
        # The plaquette scheme's u_t lies above 1 at large χ.
        if column in FACTORS and not 0.1 < row[column] < 1.5:
            raise InputError(f"{column} = {row[column]:g} is not a tadpole factor, which is near 1")
        if not 1e-12 <= row[f"{column}_err"] < 0.2 * row[column] < math.inf:
            raise InputError(
                f"{column}_err = {row[f'{column}_err']:g} cannot be the error of "
                f"{column} = {row[column]:g}"
            )
    if not abs(row.get("u_correlation", 0)) <= 1:
        raise InputError(f"u_correlation = {row['u_correlation']:g} is outside -1 to 1")
