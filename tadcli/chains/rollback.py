"""Giving up a long update when the job is to stop, without changing the chain. All ranks must call.

A launcher may kill the job seconds after its signal, and fixing one large field takes minutes.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from tadcli.errors import Interrupted
from tadcli.lattice.matrix_field import MatrixField
from tadcli.runtime.machine import memory_limit
from tadcli.runtime.sharing import FIELD_COPIES
from tadcli.runtime.workspace import Workspace

# An update that takes less than this is finished.
_BRIEF_SECONDS = 0.1
# Copying is worth while if it takes at most 3% of an update, at about 5 GB/s.
_BYTES_WORTH_COPYING_PER_SECOND = 1.5e8


class Rollback:
    """For fields of one layout, whose `pause` it takes over during an `attempt`."""

    def __init__(self, fields: Sequence[MatrixField], job: Workspace) -> None:
        self._layout, self._job = fields[0].layout, job
        self._arrays = [field.matrices.data for field in fields]
        self._copies: list[np.ndarray] = []
        self._bytes = sum(array.nbytes for array in self._arrays)
        needed = (FIELD_COPIES + 1) * self._bytes * job.ranks.on_this_node() * job.sharers
        self._has_room = not job.ranks.any(needed > memory_limit())

    def is_worth_while(self, seconds: float) -> bool:
        """Whether an update of this length should be an `attempt`."""
        return seconds > max(_BRIEF_SECONDS, self._bytes / _BYTES_WORTH_COPYING_PER_SECOND)

    @contextmanager
    def attempt(self, margin: float, keep_fields: bool = True) -> Iterator[None]:
        """Raise `Interrupted` from within an update when a stop is due in `margin` seconds.

        With `keep_fields`, the fields are then as they were before it.
        """
        is_possible = self._has_room or not keep_fields
        if keep_fields and is_possible:
            self._copies = self._copies or list(map(np.empty_like, self._arrays))
            list(map(np.copyto, self._copies, self._arrays))
        patient_until = time.monotonic() + (_BRIEF_SECONDS if is_possible else math.inf)

        def pause() -> None:
            job = self._job
            if job.ranks.any(time.monotonic() > patient_until and job.stop.due(margin)):
                raise job.stop.interruption()

        usual: Callable[[], None] = self._layout.pause
        self._layout.pause = pause
        try:
            yield
        except Interrupted:
            if keep_fields:
                list(map(np.copyto, self._arrays, self._copies))
            raise
        finally:
            self._layout.pause = usual
