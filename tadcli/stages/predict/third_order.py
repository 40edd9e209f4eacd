"""The three-loop coefficients that are known for an action, shipped or from the user's own fit."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tadcli.analysis.boosted import DIRECTIONS, Array, BoostedSeries
from tadcli.card import Card
from tadcli.card.sections.action import ActionSection
from tadcli.errors import DamagedFileError, InputError
from tadcli.runtime.progress import Reporter
from tadcli.stages.common.factor_series import built_in_name
from tadcli.storage.results import FORMAT, Row, read_json
from tadcli.storage.shipped import read_shipped
from tadcli.theory.actions import Action

#: How far in log χ a coefficient is carried from where it was fitted.
REACH = 0.25
# How fast b3, in units of its natural size, is allowed to change with log χ.
_DRIFT = 3.0
_POOR_FIT = 0.001


class ThirdOrder(NamedTuple):
    """b3 at one χ. The error includes the step from the fitted lattice to infinite volume."""

    chi: float
    b3: Array
    error: Array
    origin: str

    def distance(self, chi: float) -> float:
        return abs(math.log(chi / self.chi))

    def added_to(
        self, series: BoostedSeries, chi: float, as_fitted: BoostedSeries
    ) -> BoostedSeries:
        """The two-loop `series` of a nearby χ, given the one of the fitted χ."""
        b3, error = self.b3, self.error
        if as_fitted.is_isotropic:
            b3, error = np.full(2, b3.mean()), np.full(2, error.mean())
        size = series.natural_size(3)
        ratio = size / as_fitted.natural_size(3)
        return series.extended(
            b3 * ratio, np.hypot(error * ratio, _DRIFT * self.distance(chi) * size)
        )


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


def nearest(known: Sequence[ThirdOrder], chi: float) -> ThirdOrder | None:
    within_reach = [each for each in known if each.distance(chi) <= REACH]
    return min(within_reach, key=lambda each: each.distance(chi), default=None)
