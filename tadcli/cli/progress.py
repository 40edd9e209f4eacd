"""Progress and messages on standard error: bars on a terminal, plain lines in a log."""

import os
import re
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import IO, cast

from rich import progress
from rich.console import Console
from rich.text import Text

from tadcli.cli.tables import printable
from tadcli.runtime.progress import Advance, Reporter
from tadcli.runtime.watchdog import is_compiling

_FIRST_LINE_SECONDS = 2.0
_LONGEST_SILENCE_SECONDS = 60.0
_LONGEST_ESTIMATE_SECONDS = 1e12


class _StandardError:
    """Standard error, which falls silent once its terminal or pipe is gone: the job must save."""

    @property
    def _file(self) -> IO[str]:
        # While a bar is shown, rich puts a proxy of its own in the file's place.
        return getattr(sys.stderr, "rich_proxied_file", sys.stderr)

    @property
    def encoding(self) -> str:
        return getattr(self._file, "encoding", "utf-8")

    def isatty(self) -> bool:
        return self._file.isatty()

    def write(self, text: str) -> None:
        try:
            self._file.write(text)
            self._file.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._file.fileno())

    def flush(self) -> None:
        """Each write is flushed."""


console = Console(file=cast(IO[str], _StandardError()), highlight=False)


def _wrapped(line: str, width: int) -> str:
    """Broken at spaces, but not within a command to copy, which is indented or in backticks."""
    if line.startswith(" "):
        return line
    tied = re.sub(r"`[^`]*`", lambda command: command[0].replace(" ", "\0"), line)
    lines = textwrap.fill(tied, width, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ")


def say(label: str, message: str, style: str = "") -> None:
    """A terminal would break a long line in mid-word. In a log it stays one line."""
    lines = (label + printable(message)).split("\n")
    if console.is_terminal:
        lines = [_wrapped(line, console.width) for line in lines]
    text = Text("\n".join(lines))
    text.stylize(style, 0, len(label))
    console.print(text, soft_wrap=True)


class _TimeOrCompiling(progress.TimeRemainingColumn):
    """Says why a bar stands still."""

    def render(self, task: progress.Task) -> Text:
        if is_compiling():
            return Text(f"compiling kernels, {task.elapsed or 0:.0f} s", "yellow")
        return super().render(task)


class ConsoleReporter(Reporter):
    """`quiet` hides progress and notes, but never a warning, each of which is given once."""

    def __init__(self, quiet: bool, is_root: bool, reworded: Callable[[str], str] = str) -> None:
        self._quiet, self._is_root, self._reworded = quiet, is_root, reworded
        self._warned: set[str] = set()
        self._lock = threading.Lock()
        self._bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            _TimeOrCompiling(),
            console=console,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
        )

    def warn(self, message: str, *, any_rank: bool = False) -> None:
        if (self._is_root or any_rank) and message not in self._warned:
            self._warned.add(message)
            say("Warning: ", self._reworded(message), "yellow")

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
        """A line after two seconds, with the expected time, and then ever more seldom."""
        start, next_line = time.monotonic(), _FIRST_LINE_SECONDS
        # The pace is taken from the first step on, since that one includes any compiling.
        first_step: tuple[float, float] | None = None
        say("", f"{description}: {done / total:.0%}")

        def advance(amount: float) -> None:
            nonlocal done, next_line, first_step
            if not amount:
                return
            with self._lock:
                elapsed = time.monotonic() - start
                done += amount
                first_step = first_step or (elapsed, done)
                if elapsed < next_line:
                    return
                since, done_then = first_step
                if done <= done_then:
                    next_line = elapsed + _FIRST_LINE_SECONDS
                    say("", f"{description}: {done / total:.0%}")
                    return
                next_line = elapsed + min(elapsed, _LONGEST_SILENCE_SECONDS)
                seconds = max(total - done, 0) * (elapsed - since) / (done - done_then)
                left = timedelta(seconds=round(min(seconds, _LONGEST_ESTIMATE_SECONDS)))
                say("", f"{description}: {done / total:.0%}, {left} left")

        return advance
