"""The actions that have runs in the table of scales."""

from dataclasses import replace
from typing import NamedTuple

from tadcli.theory.actions import BUILT_IN, Action, built_in_name, named_action


class Family(NamedTuple):
    """Actions that differ only by a relabelling of β and χ, named after one of them."""

    name: str
    tadpole: str

    def action(self) -> Action:
        return named_action(self.name, tadpole=self.tadpole)  # type: ignore[arg-type]


def family_of(action: Action) -> Family | None:
    """None unless it has the loops of a built-in action, for SU(3)."""
    if action.colours != 3 or (name := built_in_name(action)) is None:
        return None
    if any(action.factors_left):
        return Family(name, action.tadpole)
    plain = (Family(each, "none") for each in BUILT_IN)
    return next(each for each in plain if _weights(each.action()) == _weights(action))


def _weights(action: Action) -> list[tuple[tuple[int, ...], float]]:
    return [(path, round(weight, 12)) for path, weight in replace(action, chi=1.0).weighted()]
