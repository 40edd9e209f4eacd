"""Spreading independent lattices, such as chains or files, over ranks and threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import TypeVar

from tadcli.errors import Interrupted
from tadcli.runtime.alarm import Alarm
from tadcli.runtime.machine import require_address_space, require_memory
from tadcli.runtime.workspace import Workspace

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_Share = TypeVar("_Share", bound=Workspace)

#: The most memory that a stage needs for one lattice, in copies of its field.
FIELD_COPIES = 5
# Above this size threads share one lattice efficiently, and a second lattice only costs memory.
_LARGEST_FIELD_PER_THREAD = 20e6
_POLL_SECONDS = 0.2


def require_room(items: int, field_bytes: int, job: Workspace) -> None:
    """Refuse lattices that `share_out` could not hold in memory. All ranks must call."""
    lattices_on_node = job.ranks.on_this_node() / max(job.ranks.size // items, 1)
    needed = FIELD_COPIES * field_bytes * lattices_on_node * job.sharers
    job.ranks.together(
        lambda: require_memory(needed, "This lattice", "Use a smaller one, or more nodes.")
    )
    own = needed / job.ranks.on_this_node()
    job.ranks.together(lambda: require_address_space("This lattice", own))


def share_out(
    items: Sequence[Item],
    field_bytes: int,
    job: _Share,
    work: Callable[[Item, _Share], Outcome],
    has_unsaved_work: bool = True,
) -> list[Outcome]:
    """Call work(item, a job with its share of the ranks and threads) once for each item.

    Ranks take whole items if there are enough, and otherwise split them. All ranks must call, and
    all get every outcome. `work` must poll the job's `stop`, which a failure of any item sets off.
    A stop waits for that poll only if the work `has_unsaved_work`.
    """
    groups = min(job.ranks.size, len(items))
    group = job.ranks.rank % groups
    ranks = job.ranks.split(group)
    mine = range(group, len(items), groups)
    at_once = min(job.threads, len(mine)) if field_bytes < _LARGEST_FIELD_PER_THREAD else 1
    alarm = Alarm(job.ranks)
    stop = job.stop.or_when(alarm.has_sounded)
    sharers = job.sharers * at_once * job.ranks.on_this_node() / ranks.on_this_node()
    share = replace(job, ranks=ranks, threads=job.threads // at_once, stop=stop, sharers=sharers)

    def one(index: int) -> Outcome:
        try:
            share.stop_if_due()
            return work(items[index], share)
        except Exception:
            alarm.sound()
            raise

    def all_mine() -> dict[int, Outcome]:
        if at_once == 1:
            return {index: one(index) for index in mine}
        with ThreadPoolExecutor(at_once) as pool:
            futures = {index: pool.submit(one, index) for index in mine}
            try:
                while wait(futures.values(), _POLL_SECONDS).not_done:
                    alarm.has_sounded()
            except BaseException:
                # Ctrl-C in a notebook: no thread may go on writing once the caller has returned.
                alarm.sound()
                raise
        # A real failure outranks the stops that it caused.
        if failed := [error for future in futures.values() if (error := future.exception())]:
            alarm.sound()
            raise min(failed, key=lambda error: isinstance(error, Interrupted))
        return {index: future.result() for index, future in futures.items()}

    with job.stop.deferred(has_unsaved_work), alarm:
        gathered = job.ranks.together(all_mine)
    outcomes = {index: outcome for each in gathered for index, outcome in each.items()}
    return [outcomes[index] for index in range(len(items))]
