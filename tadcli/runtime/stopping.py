"""Stopping on a signal or before a time limit."""

import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import FrameType

from tadcli.errors import InputError, Interrupted

#: What terminals and batch systems send. Grid Engine and LSF warn with SIGUSR2 or SIGXCPU.
SIGNALS = (
    signal.SIGINT,
    signal.SIGTERM,
    signal.SIGUSR1,
    signal.SIGUSR2,
    signal.SIGHUP,
    signal.SIGXCPU,
)
TIME_LIMIT = "the time limit"
# A second Ctrl-C ends the process at once. Sooner than this it is taken for an echo of the first.
_SECOND_INTERRUPT_SECONDS = 1.0

_last_saved = -math.inf


def work_was_saved() -> None:
    """Record that this process has stored something, for the message of a stop."""
    global _last_saved
    _last_saved = time.monotonic()


class Stopped(Interrupted):
    """Its message is made when it is read, as other threads may save after it was raised."""

    def __init__(self, cause: str, started: float) -> None:
        super().__init__(cause, started)
        self.cause, self._started = cause, started

    @property
    def has_saved(self) -> bool:
        """Whether this process has stored anything since the job began."""
        return _last_saved >= self._started

    def __str__(self) -> str:
        if self.has_saved:
            return (
                f"Stopped by {self.cause}. Finished work is saved: run the same command to go on."
            )
        more_time = ", with more time" if self.cause == TIME_LIMIT else ""
        return (
            f"Stopped by {self.cause} before this run had anything to save. Earlier files are "
            f"intact: run the same command again{more_time}."
        )


class Stop:
    """A request to stop. A signal raises `Interrupted` at once, except inside `deferred`."""

    #: The one whose handlers are installed.
    listening: "Stop | None" = None

    def __init__(self, max_seconds: float | None = None) -> None:
        if max_seconds is not None and not max_seconds >= 0:
            raise InputError(f"max_seconds = {max_seconds!r} is not a duration.")
        self._started = time.monotonic()
        self._deadline = None if max_seconds is None else self._started + max_seconds
        self._cause: str | None = None
        self._deferred = False
        self._first_interrupt = math.inf
        #: Whether work is under way that would be lost if the process were ended now.
        self.has_unsaved_work = False

    def listen(self) -> None:
        """Take over the signals that terminals and batch systems send."""
        earlier, Stop.listening = Stop.listening, self
        for number in SIGNALS:
            # Under nohup the job is meant to outlive its terminal.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._on_signal)
        # An exception can be swallowed by the import in which it was raised.
        if isinstance(earlier, _StartUp):
            self._cause = self._cause or earlier._cause

    @contextmanager
    def deferred(self, has_unsaved_work: bool = False) -> Iterator[None]:
        """For work that asks `due` where it can stop, and saves its state first.

        The command line waits only a few seconds for that, unless it `has_unsaved_work`.
        """
        before = self._deferred, self.has_unsaved_work
        self._deferred, self.has_unsaved_work = True, has_unsaved_work or self.has_unsaved_work
        try:
            yield
        finally:
            self._deferred, self.has_unsaved_work = before

    def request(self, cause: str) -> None:
        self._cause = self._cause or cause

    def due(self, margin: float = 0.0) -> bool:
        """Whether to stop now, given that going on would take `margin` more seconds."""
        if self._deadline is not None and time.monotonic() + margin >= self._deadline:
            self.request(TIME_LIMIT)
        return self._cause is not None

    def or_when(self, condition: Callable[[], bool]) -> "Stop":
        """This stop, which is also due for as long as a condition holds."""
        return _Either(self, condition)

    def interruption(self) -> Interrupted:
        return Stopped(self._cause or "another rank", self._started)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if number == signal.SIGINT:
            self._first_interrupt = min(self._first_interrupt, time.monotonic())
            if time.monotonic() > self._first_interrupt + _SECOND_INTERRUPT_SECONDS:
                signal.signal(number, signal.SIG_DFL)
                signal.raise_signal(number)
        self.request(signal.Signals(number).name)
        if not self._deferred:
            raise self.interruption()


class _Either(Stop):
    def __init__(self, stop: Stop, condition: Callable[[], bool]) -> None:
        super().__init__()
        self._stop, self._condition = stop, condition

    def due(self, margin: float = 0.0) -> bool:
        return self._stop.due(margin) or self._condition()

    def interruption(self) -> Interrupted:
        return self._stop.interruption()


class _StartUp(Stop):
    def __init__(self) -> None:
        super().__init__()
        self._deferred = True

    def release(self) -> None:
        """Raise `Interrupted` for a signal that has come, and from now on at once."""
        self._deferred = False
        if self.due():
            raise self.interruption()


@cache
def hold_signals() -> _StartUp:
    """Keep signals from killing a program that is still starting, until it calls `release`."""
    stop = _StartUp()
    stop.listen()
    return stop


def ignore_signals() -> None:
    """For a program that is already ending, whose exit code a further signal must not change."""
    for number in SIGNALS:
        signal.signal(number, signal.SIG_IGN)
