"""What a stage is given besides its card."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any

from tadcli.card import Card
from tadcli.errors import InputError
from tadcli.runtime.kernel_files import on_next_compilation
from tadcli.runtime.machine import allowed_cores, default_threads
from tadcli.runtime.progress import Reporter
from tadcli.runtime.ranks import ALONE, Ranks
from tadcli.runtime.stopping import Stop
from tadcli.stages.common.inputs import input_digests
from tadcli.storage.atomic import remove_leftovers
from tadcli.storage.lock import exclusive
from tadcli.storage.results import Result, Row
from tadcli.theory.actions import Action
from tadcli.theory.quadratic import normalisation_warning, require_positive


@dataclass
class Job:
    """Where a stage writes, what it may use, and whom it reports to."""

    out: Path
    #: By default this rank's share of the cores, which all ranks must then ask for together.
    threads: int = 0
    ranks: Ranks = ALONE
    reporter: Reporter = field(default_factory=Reporter)
    stop: Stop = field(default_factory=Stop)

    def __post_init__(self) -> None:
        self.out = Path(self.out)
        if not isinstance(self.threads, Integral) or self.threads < 0:
            raise InputError(f"threads = {self.threads!r} is not a number of threads.")
        if not self.threads:
            masks = self.ranks.from_this_node(allowed_cores())
            self.threads = default_threads(len(masks), masks)
        on_next_compilation(self.reporter.note)

    def stop_if_due(self) -> None:
        """For work that can be dropped at this point. All ranks must call."""
        if self.ranks.any(self.stop.due()):
            raise self.stop.interruption()

    def actions(self, card: Card, chis: Sequence[float] | None = None) -> list[Action]:
        """The card's action at each of its anisotropies, checked and warned about."""
        actions = [card.action.at(chi) for chi in chis or card.action.chi]
        for action in actions:
            require_positive(action.weighted(), action.chi)
        if warning := next(filter(None, map(normalisation_warning, actions)), None):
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
        result = Result(stage, rows, card.model_dump(mode="json"), details or {}, list(failures))
        result.inputs = self.ranks.on_root(lambda: input_digests(stage, card, self.out))
        self.ranks.on_root(lambda: result.save(self.out))
        return result
