"""What a stage is given besides its card."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from tadcli.card import Card
from tadcli.runtime.workspace import Workspace
from tadcli.stages.common.inputs import input_digests
from tadcli.storage.atomic import remove_leftovers
from tadcli.storage.lock import exclusive
from tadcli.storage.results import Result, Row
from tadcli.theory.actions import Action
from tadcli.theory.conventions import colours_warning
from tadcli.theory.quadratic import normalisation_warning, require_positive


def _with_mean_names(row: Row) -> Row:
    """Each measured loop also as mean_…, since `predict` has coefficients under the plain names."""
    loops = (key for key in row if re.fullmatch(r"(plaquette|rectangle)_[st]{2}(_err)?", key))
    return row | {f"mean_{key}": row[key] for key in loops}


class Job(Workspace):
    """A workspace that also checks a card's actions, locks folders and saves results."""

    def actions(self, card: Card, chis: Sequence[float] | None = None) -> list[Action]:
        """The card's action at each of its anisotropies, checked and warned about."""
        has_chi = chis or "chi" in card.action.model_fields_set
        if card.action.chi0 not in (None, 1.0) and not has_chi:
            self.reporter.warn(
                "[action] chi0 is not used here: this is at the rescaled χ = 1. Give chi, which "
                "`tadcli predict` finds for a χ0 at a given coupling."
            )
        actions = [card.action.at(chi) for chi in chis or card.action.chi]
        for action in actions:
            require_positive(action.weighted(), action.chi)
        if warning := next(filter(None, map(normalisation_warning, actions)), None):
            self.reporter.warn(warning)
        for warning in filter(None, [card.disagreement, colours_warning(actions[0])]):
            self.reporter.warn(warning)
        return actions

    @contextmanager
    def holding(self, folder: Path) -> Iterator[None]:
        """Keep other jobs out of a folder. All ranks must enter."""
        with ExitStack() as stack:

            def take() -> None:
                if stack.enter_context(exclusive(folder)):
                    remove_leftovers(folder)
                else:
                    self.reporter.warn(f"{folder} has no file locks: run only one job in it.")

            self.ranks.on_root(take)
            yield

    def finish(
        self,
        stage: str,
        card: Card,
        rows: list[Row],
        details: dict[str, Any] | None = None,
        failures: Sequence[str] = (),
    ) -> Result:
        """Save a stage's result where later stages find it. All ranks must call."""
        if stage in ("evolve", "gaugefix", "measure"):
            rows = list(map(_with_mean_names, rows))
        result = Result(stage, rows, card.model_dump(mode="json"), details or {}, list(failures))
        if card.action.code:
            from tadcli.stages.common.codes import add_code_details

            add_code_details(result, card, self.reporter)
        result.inputs = self.ranks.on_root(lambda: input_digests(stage, card, self.out))
        self.ranks.on_root(lambda: result.save(self.out))
        return result
