"""One call of a stage: its card, its folder, its warnings and its failures."""

import inspect
import os
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

from tadcli.api.answers import Answer
from tadcli.api.keywords import Settings, card_of, is_list, settings_of
from tadcli.api.process import one_blas_thread, saving_on_interrupt
from tadcli.card import Card
from tadcli.errors import InputError, Interrupted, TadcliError
from tadcli.runtime.progress import Advance, Reporter
from tadcli.runtime.ranks import ALONE
from tadcli.stages.common.job import Job
from tadcli.storage.results import Result

AnswerT = TypeVar("AnswerT", bound=Answer)

_PACKAGE = Path(__file__).parents[1]
#: A list for one of these gives a row for each entry.
_ROW_KEYS = (".beta", ".beta0", ".beta10", ".chi", ".chi0", ".spacing", ".xi_r")
# Outside a whole command, an option in a message stands for a keyword.
_OPTION = re.compile(r"--set \w+\.(\w+)=|--(chi|ignore-checksum)\b(?![\d-])")


class IncompleteError(TadcliError):
    """Some rows failed. `answer` holds the others, so that their work is not lost."""

    answer: Answer


class _Reporter(Reporter):
    """Warnings point at the user's line. Progress is shown only if it was asked for."""

    def __init__(self, progress: bool, reworded: Callable[[str], str]) -> None:
        self._shown, self._reworded = Reporter(), reworded
        if progress:
            from tadcli.cli.progress import ConsoleReporter

            self._shown = ConsoleReporter(quiet=False, is_root=True)

    def warn(self, message: str, *, any_rank: bool = False) -> None:
        frame, level = inspect.currentframe(), 1
        while frame and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
            frame, level = frame.f_back, level + 1
        warnings.warn(self._reworded(message), stacklevel=level)

    def note(self, message: str, *, any_rank: bool = False) -> None:
        self._shown.note(self._reworded(message))

    def task(  # type: ignore[override]
        self, description: str, total: float, done: float = 0
    ) -> AbstractContextManager[Advance]:
        return self._shown.task(description, total, done)


class Call:
    """A function's keywords, parted into the keys of a card and the way to run it.

    `sections` are where keys are looked for, the stage's own first. `inherited` settings yield
    to the keywords.
    """

    def __init__(
        self, sections: Sequence[str], keywords: dict[str, Any], inherited: Settings | None = None
    ) -> None:
        self.path, self.out = keywords.pop("card", None), keywords.pop("out", None)
        threads = keywords.pop("threads", None)
        self._progress = keywords.pop("progress", False)
        if threads is not None and not (isinstance(threads, Integral) and int(threads) > 0):
            raise InputError(f"threads = {threads!r} is not a whole number above 0.")
        self._threads = int(threads or 0)
        for name, path in (("card", self.path), ("out", self.out)):
            if not isinstance(path, str | os.PathLike | None) or "\0" in str(path):
                raise InputError(f"{name} = {path!r} is not a path.")
        if self.out is not None and Path(self.out).is_file():
            raise InputError(f"The output folder {self.out} is a file. Choose another.")
        given = settings_of(keywords, sections)
        for key, value in given.items():
            if any(getattr(each, "sdev", 0) for each in (value if is_list(value) else [value])):
                _Reporter(False, str).warn(
                    f"{key.rpartition('.')[2]} has an error, but only its mean is used: the "
                    "answer's errors do not include it."
                )
        self.settings = (inherited or {}) | given
        self._has_list = any(is_list(given[key]) for key in given if key.endswith(_ROW_KEYS))
        #: What messages should call each temporary file, by its path.
        self.aliases: dict[str, str] = {}

    def _reworded(self, message: str) -> str:
        for path, alias in self.aliases.items():
            message = message.replace(path, alias)
        if "tadcli " in message:
            return message
        return _OPTION.sub(
            lambda found: f"{found[1]}=" if found[1] else f"`{found[2].replace('-', '_')}`", message
        )

    def card(self) -> Card:
        return card_of(self.settings, self.path)

    @contextmanager
    def job(self) -> Iterator[Job]:
        """A job in the user's folder, or else in one that is removed afterwards."""
        reporter = _Reporter(self._progress, self._reworded)
        scratch = tempfile.TemporaryDirectory(prefix="tadcli-")
        with one_blas_thread(), scratch, saving_on_interrupt(self.out is not None) as stop:
            try:
                yield Job(Path(self.out or scratch.name), self._threads, ALONE, reporter, stop)
            except Interrupted:
                raise
            except TadcliError as error:
                error.args = (self._reworded(str(error)),)
                raise

    def answer(self, kind: type[AnswerT], result: Result, many: bool = False) -> AnswerT:
        """The result as a `kind`, unless any of it failed."""
        many = many or self._has_list or len(result.rows) != 1
        answer = kind(result, many, (self.path, self.settings))
        if not result.failures:
            return answer
        message = self._reworded("\n".join(result.failures))
        if not result.rows:
            raise TadcliError(message)
        error = IncompleteError(message)
        error.answer = answer
        raise error

    def run(self, stage: Callable[[Card, Job], Result], kind: type[AnswerT]) -> AnswerT:
        card = self.card()
        with self.job() as job:
            return self.answer(kind, stage(card, job))
