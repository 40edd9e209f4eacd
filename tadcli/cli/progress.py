"""Progress and messages on standard error: bars on a terminal, plain lines in a log."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich import progress
from rich.console import Console
from rich.text import Text

from tadcli.cli.tables import printable
from tadcli.runtime.progress import Advance, Reporter

_FIRST_LINE_SECONDS = 2.0
_LONGEST_SILENCE_SECONDS = 60.0

console = Console(stderr=True, highlight=False)


def say(label: str, message: str, style: str = "") -> None:
    console.print(Text.assemble((label, style), printable(message)), soft_wrap=True)


class ConsoleReporter(Reporter):
    """`quiet` hides progress and notes, but never a warning."""

    def __init__(self, quiet: bool, is_root: bool) -> None:
        self._quiet, self._is_root = quiet, is_root
        self._lock = threading.Lock()
        self._bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=console,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
        )

    def warn(self, message: str, *, any_rank: bool = False) -> None:
        if self._is_root or any_rank:
            say("Warning: ", message, "yellow")

    def note(self, message: str, *, any_rank: bool = False) -> None:
        if (self._is_root or any_rank) and not self._quiet:
            say("", message)

    @contextmanager
    def task(self, description: str, total: float, done: float = 0) -> Iterator[Advance]:
        if self._quiet or not self._is_root or done >= total:
            yield lambda amount: None
        elif console.is_terminal:
            with self._bar(printable(description), total, done) as advance:
                yield advance
        else:
            yield self._lines(description, total, done)

    @contextmanager
    def _bar(self, description: str, total: float, done: float) -> Iterator[Advance]:
        with self._lock:
            bar = self._bars.add_task(description, total=total, completed=int(done))
            self._bars.start()
        try:
            yield lambda amount: self._bars.advance(bar, amount)
        finally:
            with self._lock:
                self._bars.remove_task(bar)
                if not self._bars.tasks:
                    self._bars.stop()

    def _lines(self, description: str, total: float, done: float) -> Advance:
        start, new_work, next_line = time.monotonic(), 0.0, _FIRST_LINE_SECONDS
        say("", f"{description}: {done / total:.0%}")

        def advance(amount: float) -> None:
            nonlocal new_work, next_line
            with self._lock:
                new_work += amount
                elapsed = time.monotonic() - start
                if elapsed < next_line or not new_work:
                    return
                next_line = elapsed + min(elapsed, _LONGEST_SILENCE_SECONDS)
                left = timedelta(
                    seconds=round(max(total - done - new_work, 0) * elapsed / new_work)
                )
                say("", f"{description}: {(done + new_work) / total:.0%}, {left} left")

        return advance
