"""Stopping on a signal or before a time limit."""

import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from tadcli.errors import Interrupted

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
# A second Ctrl-C ends the process at once. Sooner than this it is taken for an echo of the first.
_SECOND_INTERRUPT_SECONDS = 1.0


class Stop:
    """A request to stop. A signal raises `Interrupted` at once, except inside `deferred`."""

    def __init__(self, max_seconds: float | None = None) -> None:
        self._deadline = None if max_seconds is None else time.monotonic() + max_seconds
        self._cause: str | None = None
        self._deferred = False
        self._first_interrupt = math.inf

    def listen(self) -> None:
        """Take over the signals that terminals and batch systems send."""
        for number in SIGNALS:
            signal.signal(number, self._on_signal)

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """For work that asks `due` where it can stop, and saves its state first."""
        before, self._deferred = self._deferred, True
        try:
            yield
        finally:
            self._deferred = before

    def request(self, cause: str) -> None:
        self._cause = self._cause or cause

    def due(self, margin: float = 0.0) -> bool:
        """Whether to stop now, given that going on would take `margin` more seconds."""
        if self._deadline is not None and time.monotonic() + margin >= self._deadline:
            self.request("the time limit")
        return self._cause is not None

    def or_when(self, condition: Callable[[], bool]) -> "Stop":
        """This stop, which is also due for as long as a condition holds."""
        return _Either(self, condition)

    def interruption(self) -> Interrupted:
        return Interrupted(
            f"Stopped by {self._cause or 'another rank'}. Finished work is saved: "
            "run the same command to go on."
        )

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
