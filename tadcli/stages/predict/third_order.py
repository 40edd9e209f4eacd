"""The three-loop coefficients that are known for an action, shipped or from the user's own fit."""

from pathlib import Path

import numpy as np

from tadcli.analysis.boosted import DIRECTIONS
from tadcli.analysis.third_order import ThirdOrder
from tadcli.card import Card
from tadcli.card.sections.action import ActionSection
from tadcli.errors import DamagedFileError, InputError
from tadcli.runtime.progress import Reporter
from tadcli.storage.results import FORMAT, Row, read_json
from tadcli.storage.shipped import read_shipped
from tadcli.theory.actions import Action, built_in_name

_POOR_FIT = 0.001


def _from_row(row: Row, origin: str) -> ThirdOrder:
    b3, fitted, volume = (
        np.array([float(row[key.format(label)]) for label in DIRECTIONS])
        for key in ("b3_{}", "b3_{}_err", "b3_volume_{}")
    )
    chi, error = float(row["chi"]), np.hypot(fitted, volume)
    if not (chi > 0 and np.isfinite([chi, *b3, *error]).all()):
        raise ValueError(f"{origin} has a row that is no fit.")
    return ThirdOrder(chi, b3, error, origin)


def shipped(action: Action) -> list[ThirdOrder]:
    wanted = built_in_name(action), action.colours, action.tadpole
    return [
        _from_row(row, "shipped")
        for row in read_shipped("three_loop")
        if (row["action"], row["colours"], row["tadpole"]) == wanted
    ]


def _read_fit(path: Path, action: Action, reporter: Reporter) -> list[ThirdOrder]:
    """Raises InputError if the file is sound, but not a three-loop fit for this action."""
    stored = read_json(path, FORMAT)
    try:
        if stored["stage"] != "fit" or stored["card"]["fit"]["kind"] != "threeloop":
            raise InputError(f"{path} is not the result of a three-loop fit.")
        if ActionSection.model_validate(stored["card"]["action"]).at(action.chi) != action:
            raise InputError(f"{path} is a fit for another action, N or tadpole scheme.")
        sound = [row for row in stored["rows"] if row["q"] >= _POOR_FIT]
        if len(sound) < len(stored["rows"]):
            reporter.warn(f"{path} has a poor fit, whose b3 is not used.")
        return [_from_row(row, str(path)) for row in sound]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise DamagedFileError(f"{path} is damaged. Run `tadcli fit` again.") from error


def own(card: Card, out: Path, reporter: Reporter) -> list[ThirdOrder]:
    """From the fit that the card names, or else from a suitable one in the output folder."""
    action, named = card.action.at(1.0), card.predict.fit
    path = named or out
    path = path / "fit.json" if path.is_dir() or not named else path
    if not path.is_file():
        if named:
            raise InputError(f"Cannot read {path}: there is no such file. Run `tadcli fit` first.")
        return []
    try:
        return _read_fit(path, action, reporter)
    except InputError as unsuitable:
        if named:
            raise
        reporter.note(f"{unsuitable} It is not used.")
        return []
