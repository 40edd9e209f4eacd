"""Telling other threads and ranks, without waiting for them, that one has failed."""

import threading
from types import TracebackType
from typing import Any, Self

from tadcli.errors import TadcliError
from tadcli.runtime.ranks import Ranks


class Alarm:
    """A context that all ranks must enter and leave. Only the thread that made it talks to MPI."""

    def __init__(self, ranks: Ranks) -> None:
        self._ranks, self._thread = ranks, threading.get_ident()
        self._comm = ranks.comm.Dup() if ranks.comm else None
        self._sounded_here = self._heard = False
        self._messages: list[Any] = []

    def sound(self) -> None:
        self._sounded_here = True
        self.has_sounded()

    def has_sounded(self) -> bool:
        """Also passes the news on, so the thread that made the alarm must ask now and then."""
        if self._comm and threading.get_ident() == self._thread:
            if self._sounded_here and not self._messages:
                self._messages = [self._comm.Isend(b"", rank) for rank in range(self._comm.size)]
            self._heard = self._heard or self._comm.Iprobe()
        return self._sounded_here or self._heard

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        # After an unforeseen error the ranks are out of step, and are about to be aborted.
        if self._comm and (error is None or isinstance(error, TadcliError | OSError)):
            for _ in range(sum(self._ranks.allgather(bool(self._messages)))):
                self._comm.Recv(bytearray())
            for message in self._messages:
                message.Wait()
            self._comm.Free()
