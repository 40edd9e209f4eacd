"""How the program ends when something fails: one message, the exit code, and no rank left over."""

import math
import os
import re
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from tadcli.cli.progress import console, say
from tadcli.errors import Interrupted, TadcliError
from tadcli.runtime.machine import address_limit
from tadcli.runtime.ranks import world
from tadcli.runtime.stopping import Stopped, hold_signals, ignore_signals, work_was_saved
from tadcli.runtime.watchdog import watch

_PATIENCE_SECONDS = 5.0
_NO_ROOM = re.compile("(?i)failed to map|cannot map|cannot allocate|start new thread|bad_alloc")


def _all_ranks_failed(comm: Any) -> bool:
    arrived, deadline = comm.Ibarrier(), time.monotonic() + _PATIENCE_SECONDS
    while not arrived.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True


def _exit(error: TadcliError, comm: Any) -> NoReturn:
    shared = comm is None or _all_ranks_failed(comm)
    if comm and shared and any(comm.allgather(isinstance(error, Stopped) and error.has_saved)):
        work_was_saved()
    if comm is None or comm.rank == 0 or not shared:
        say("" if isinstance(error, Interrupted) else "Error: ", str(error), "bold red")
    if not shared:
        comm.Abort(error.exit_code)
    sys.exit(error.exit_code)


def _is_out_of_memory(error: BaseException | None) -> bool:
    """Under `ulimit -v` it also shows as a library or a thread that fails to start."""
    if error is None:
        return False
    is_sign = address_limit() < math.inf and _NO_ROOM.search(str(error))
    return isinstance(error, MemoryError) or bool(is_sign) or _is_out_of_memory(error.__context__)


def _last_words(interruption: Interrupted) -> None:
    console.show_cursor()
    say("", str(interruption))


@contextmanager
def _stoppable() -> Iterator[None]:
    """While the command runs, and no longer, a signal or the time limit ends it promptly."""
    dismiss_watchdog = watch(_last_words)
    try:
        hold_signals().release()
        yield
    finally:
        ignore_signals()
        dismiss_watchdog()


@contextmanager
def reporting_failures() -> Iterator[None]:
    """The frame of a whole program, in its main thread. It takes over the signals."""
    hold_signals()
    comm = None
    try:
        # A communicator of its own, which cannot be confused with a collective left unfinished.
        comm = world().comm and world().comm.Dup()
        with _stoppable():
            yield
    except TadcliError as error:
        _exit(error, comm)
    except BrokenPipeError:
        # The reader has had enough; keep the interpreter's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except Exception as error:
        if _is_out_of_memory(error):
            limit = f" `ulimit -v` allows {address_limit() / 1e9:,.2f} GB: raise it."
            remedy = " Use a smaller lattice, or fewer threads."
            _exit(
                TadcliError("Out of memory." + limit * (address_limit() < math.inf) + remedy), comm
            )
        if isinstance(error, OSError):
            place = f"{error.filename}: " if error.filename else ""
            _exit(TadcliError(f"{place}{error.strerror or error}."), comm)
        if comm is None:
            raise
        traceback.print_exc()
        comm.Abort(1)
