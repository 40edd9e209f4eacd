"""The three-loop coefficients that are known for an action, shipped or from the user's own fit."""

from pathlib import Path

import numpy as np

from tadcli.card import Card
from tadcli.errors import DamagedFileError, InputError
from tadcli.runtime.progress import Reporter
from tadcli.series.boosted import DIRECTIONS
from tadcli.series.third_order import ThirdOrder
from tadcli.stages.common.matching import card_of, newer_data, other_theory
from tadcli.storage.results import Result, Row, read_result
from tadcli.storage.shipped import rows_for
from tadcli.theory.actions import Action

_POOR_FIT = 0.001


def _from_row(row: Row, origin: str, name: str = "b3") -> ThirdOrder:
    """A fit states apart how far b3 may move at infinite volume."""
    b3, fitted = (
        np.array([float(row[f"{name}_{label}{end}"]) for label in DIRECTIONS])
        for end in ("", "_err")
    )
    volume = [float(row[f"b3_volume_{label}"]) if name == "b3" else 0.0 for label in DIRECTIONS]
    chi, error = float(row["chi"]), np.hypot(fitted, volume)
    if not (chi > 0 and np.isfinite([chi, *b3, *error]).all()):
        raise ValueError(f"{origin} has a row that is no fit.")
    return ThirdOrder(chi, b3, error, origin)


def shipped(action: Action) -> list[ThirdOrder]:
    """From stochastic perturbation theory."""
    return [_from_row(row, "shipped", "b") for row in rows_for(action, "nspt") if row["order"] == 3]


def _read_fit(path: Path, card: Card, reporter: Reporter) -> list[ThirdOrder]:
    """Raises InputError if the file is sound, but has no three-loop term for this action."""
    result = read_result(path)
    is_fit = result.stage == "fit" and card_of(result).fit.kind == "threeloop"
    if not (is_fit or result.stage == "nspt"):
        raise InputError(f"{path} is not the result of a three-loop fit, or of nspt.")
    if difference := other_theory(result, card):
        raise InputError(f"{path} is for another action, N or tadpole scheme: {difference}.")
    if change := newer_data(result, path.parent):
        reporter.warn(f"{path} is out of date: {change}. Run `tadcli {result.stage}` again.")
    try:
        if not is_fit:
            return _from_nspt(result, path)
        sound = [row for row in result.rows if row["q"] >= _POOR_FIT]
        if len(sound) < len(result.rows):
            reporter.warn(f"{path} has a poor fit, whose b3 is not used.")
        return [_from_row(row, str(path)) for row in sound]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise DamagedFileError(f"{path} is damaged. Run `tadcli {result.stage}` again.") from error


def _from_nspt(result: Result, path: Path) -> list[ThirdOrder]:
    rows = [row for row in result.rows if row["volume"] == "infinite" and "u_b3_s" in row]
    if not rows or card_of(result).action.unit_u_t:
        raise InputError(f"{path} has no three-loop term at infinite volume, with u_t free.")
    return [_from_row(row, str(path), "u_b3") for row in rows]


def own(card: Card, out: Path, reporter: Reporter) -> list[ThirdOrder]:
    """From the result that the card names, or else from suitable ones in the output folder."""
    if named := card.predict.fit:
        path = named / "fit.json" if named.is_dir() else named
        if not path.is_file():
            raise InputError(f"Cannot read {path}: there is no such file. Run `tadcli fit` first.")
        return _read_fit(path, card, reporter)
    found = []
    for path in filter(Path.is_file, (out / "nspt.json", out / "fit.json")):
        try:
            found += _read_fit(path, card, reporter)
        except InputError as unsuitable:
            reporter.note(f"{unsuitable} It is not used.")
    return found
