"""The one loop that runs a chain: step, checkpoint when it is due, and stop when asked.

All ranks must call.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext

from tadcli.chains.clock import CheckpointClock
from tadcli.chains.rollback import Rollback
from tadcli.errors import Interrupted
from tadcli.lattice.matrix_field import MatrixField
from tadcli.runtime.workspace import Workspace


def drive(
    fields: Sequence[MatrixField],
    step: Callable[[], object],
    is_finished: Callable[[], bool],
    save: Callable[[], None],
    job: Workspace,
    checkpoint_seconds: float,
    is_long: Callable[[], bool] = lambda: False,
) -> None:
    """Take steps from a state that is saved, or can be made again, and save the last one.

    A stop may raise `Interrupted` from within a step, through the layout's `pause`. The `fields`
    are then put back, and the step must leave the rest of its state as it found it. That costs a
    copy, so it is done only after a slow step, and for one that `is_long` announces.
    """
    size = sum(field.matrices.data.nbytes for field in fields) * job.ranks.size
    clock, rollback = CheckpointClock(checkpoint_seconds, size), Rollback(fields, job)
    is_saved, was_slow = True, False
    while not is_finished():
        is_announced, started = is_long(), time.monotonic()
        attempt = rollback.attempt(clock.saving_margin, keep_fields=not is_saved)
        try:
            with attempt if is_saved or was_slow or is_announced else nullcontext():
                step()
        except Interrupted:
            if not is_saved:
                save()
            raise
        seconds = 0 if is_announced else time.monotonic() - started
        clock.tick()
        votes = job.stop.due(clock.margin), clock.is_due, rollback.is_worth_while(seconds)
        stops, is_due, was_slow = map(any, zip(*job.ranks.allgather(votes), strict=True))
        if is_saved := stops or is_due or is_finished():
            save()
            clock.saved()
        if stops and not is_finished():
            raise job.stop.interruption()
