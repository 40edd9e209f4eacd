"""Which fields belong to one ensemble, and what their plaquettes and Polyakov lines say of it."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tadcli.ensemble.each_field import Source
from tadcli.storage.fields import FieldInfo
from tadcli.theory.paths import AXES, TIME

# In units of a free field's scatter, which real fields exceed by up to a factor of two.
_GAP, _WIDEST_SPREAD, _ANISOTROPIC = 10.0, 3.0, 8.0
# A box that is short in one direction parts the plaquettes by less than this share of 1 − P.
_SHAPE_EFFECT = 0.02
_FEWEST_FOR_DRIFT = 10
# The r.m.s. of a Polyakov line over that of a disordered field.
_ORDERED = 3.0
_PLANES = "plaquette_ss", "plaquette_st"


class Survey(NamedTuple):
    """A first look at a field. `made_with` is the action and β that its file names, if any."""

    size: tuple[int, ...]
    colours: int
    twist: int
    chi: float
    made_with: dict[str, Any]
    plaquettes: dict[str, float]
    lines: dict[str, float]

    @classmethod
    def of(cls, info: FieldInfo, chi: float, *measured: dict[str, float]) -> "Survey":
        made_with = {key: it for key, it in info.metadata.items() if key in ("action", "beta")}
        return cls(info.size, info.colours, info.twist, chi, made_with, *measured)

    @property
    def scatter(self) -> float:
        """The standard deviation that the plaquette would have from one free field to the next."""
        modes = 3 * (self.colours**2 - 1) * math.prod(self.size)
        return (1 - min(self.plaquettes.values())) * math.sqrt(2 / modes) + 1e-12


class Member(NamedTuple):
    source: Source
    survey: Survey


def _in_order(member: Member) -> list[Any]:
    """conf.9 comes before conf.10, as the autocorrelation needs."""
    parts = re.split(r"([0-9]+)", str(member.source.path))
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _split_at_gaps(members: list[Member], plane: str) -> list[list[Member]]:
    rising = sorted(members, key=lambda member: member.survey.plaquettes[plane])
    groups = [rising[:1]]
    for lower, upper in pairwise(rising):
        gap = upper.survey.plaquettes[plane] - lower.survey.plaquettes[plane]
        if gap > _GAP * lower.survey.scatter:
            groups.append([])
        groups[-1].append(upper)
    return groups


def ensembles(members: Sequence[Member]) -> list[list[Member]]:
    """A chain's fields, or else those with one lattice and action and with like plaquettes."""
    kinds: dict[str, list[Member]] = {}
    for member in members:
        *setting, _, _ = member.survey
        kinds.setdefault(member.source.labels.get("chain") or repr(setting), []).append(member)
    found = []
    for kind in kinds.values():
        groups = [kind]
        for plane in () if "chain" in kind[0].source.labels else _PLANES:
            groups = [part for group in groups for part in _split_at_gaps(group, plane)]
        found += [sorted(group, key=_in_order) for group in groups]
    return found


def _plaquettes(surveys: Sequence[Survey]) -> np.ndarray:
    return np.array([[each.plaquettes[plane] for each in surveys] for plane in _PLANES])


def anisotropy_of_plaquettes(surveys: Sequence[Survey]) -> float | None:
    """A rough a_s/a_t, or None if the spatial and the temporal plaquette agree."""
    spatial, temporal = 1 - _plaquettes(surveys).mean(axis=1)
    noise = surveys[0].scatter / math.sqrt(len(surveys))
    if abs(spatial - temporal) <= _ANISOTROPIC * noise + _SHAPE_EFFECT * spatial:
        return None
    # The power fits Wilson and improved actions near a_s = 0.2 fm.
    return float(np.clip(spatial / max(temporal, 1e-3), 0.2, 6) ** 1.27)


def doubts(surveys: Sequence[Survey]) -> list[str]:
    """Reasons to doubt that these fields, in this order, are a sample of the confined vacuum."""
    # pyerrors takes a second to import, which a single field should not wait for.
    from tadcli.statistics.autocorrelation import drifts

    first, plaquettes, found = surveys[0], _plaquettes(surveys).mean(axis=0), []
    if len(surveys) > 2 and plaquettes.std(ddof=1) > _WIDEST_SPREAD * first.scatter:
        found.append(
            f"The plaquettes range from {plaquettes.min():.4f} to {plaquettes.max():.4f}, which is "
            "too far apart for one ensemble in equilibrium. --each lists them."
        )
    elif len(surveys) >= _FEWEST_FOR_DRIFT and drifts(plaquettes):
        found.append("The plaquette drifts, so the first fields may not be thermalised.")
    if first.scatter > 1e-9 and (np.diff(np.sort(plaquettes)) < 1e-6 * first.scatter).any():
        found.append(
            "Some fields seem to be copies of each other, which makes the errors too small."
        )
    ordered = [axis for axis in AXES if _is_ordered(surveys, axis)]
    if TIME in ordered:
        found.append("The ensemble looks deconfined: its Polyakov loop in time is far from zero.")
    elif ordered:
        found.append("The box is too small to confine: a Polyakov loop in space is far from zero.")
    return found


def _is_ordered(surveys: Sequence[Survey], axis: int) -> bool:
    first, names = surveys[0], [f"polyakov_{axis + 1}_{part}" for part in ("re", "im")]
    if names[0] not in first.lines:
        return False
    square = sum(each.lines[name] ** 2 for name in names for each in surveys) / len(surveys)
    return square > _ORDERED**2 * first.size[axis] / math.prod(first.size) / first.colours**2
