"""The MPI ranks of a job. One process never loads MPI."""

import os
import time
from collections.abc import Callable
from functools import cache
from typing import Any, Literal, TypeVar

from tadcli.errors import TadcliError

T = TypeVar("T")

_LAUNCHER_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
# One of these is set by each of srun's MPI plugins.
_MPI_VARIABLES = ("PMI_", "PMIX_RANK", "PALS_")
_SRUN_ADVICE = (
    "Use srun --mpi=pmi2 with MPICH or Intel MPI, and srun --mpi=pmix with Open MPI; "
    "srun --mpi=list shows what the site has."
)


class Ranks:
    """A group of processes. Every rank of the group must call each method, in the same order.

    `comm` is the mpi4py communicator, or None for a single process.
    """

    def __init__(self, comm: Any = None) -> None:
        self.comm: Any = comm if comm is not None and comm.size > 1 else None
        self.size: int = self.comm.size if self.comm else 1
        self.rank: int = self.comm.rank if self.comm else 0
        self._splits: dict[tuple[int, ...], Ranks] = {}

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def broadcast(self, value: T) -> T:
        """The root's value."""
        return self.comm.bcast(value) if self.comm else value

    def allgather(self, value: T) -> list[T]:
        """Every rank's value, in rank order."""
        return self.comm.allgather(value) if self.comm else [value]

    def reduce_in_place(self, array: Any, operation: Literal["MAX", "SUM"]) -> None:
        """Combine a numpy array over the ranks."""
        if self.comm:
            from mpi4py import MPI

            self.comm.Allreduce(MPI.IN_PLACE, array, getattr(MPI, operation))

    def any(self, flag: bool) -> bool:
        return any(self.allgather(flag))

    def wait(self) -> None:
        """A barrier that sleeps, where MPI's own would spin on a core that others could use."""
        if self.comm:
            arrived = self.comm.Ibarrier()
            while not arrived.Test():
                time.sleep(0.002)

    def on_root(self, work: Callable[[], T]) -> T:
        """Run `work` on the root alone, and give every rank its result or its failure."""
        return self.together(lambda: [work()] if self.is_root else [])[0][0]

    def together(self, work: Callable[[], T]) -> list[T]:
        """Run independent work on each rank. If one fails, all raise, and none is left waiting."""
        if not self.comm:
            return [work()]
        try:
            outcome: tuple[Any, Exception | None] = work(), None
        except (TadcliError, OSError) as error:
            outcome = None, error
        self.wait()
        outcomes = self.allgather(outcome)
        failures = [failure for _, failure in outcomes if failure]
        if failures:
            # A real failure outranks a mere stop, whose exit code is the highest.
            raise min(failures, key=lambda failure: getattr(failure, "exit_code", 1))
        return [value for value, _ in outcomes]

    def split(self, group: int) -> "Ranks":
        """The ranks that name the same group."""
        if not self.comm:
            return self
        # mpi4py never frees a communicator by itself, and MPICH has only 2048.
        groups = tuple(self.allgather(group))
        if groups not in self._splits:
            self._splits[groups] = Ranks(self.comm.Split(group, self.rank))
        return self._splits[groups]

    def on_this_node(self) -> int:
        """How many of the ranks share this one's cores and memory."""
        return len(self.from_this_node(None))

    def from_this_node(self, value: T) -> list[T]:
        """The values of the ranks on this one's node."""
        node = os.uname().nodename
        return [theirs for where, theirs in self.allgather((node, value)) if where == node]


ALONE = Ranks()


def _slurm_tasks() -> int:
    """The tasks of the srun step that this process is one of, or 1."""
    # A shell from `srun --pty` runs one program, however many tasks were asked for.
    is_shell = "SLURM_PTY_PORT" in os.environ
    return 1 if is_shell else int(os.environ.get("SLURM_STEP_NUM_TASKS") or 1)


@cache
def world() -> Ranks:
    """All the ranks that mpiexec or srun started."""
    sizes = [int(os.environ[name]) for name in _LAUNCHER_SIZES if os.environ.get(name)]
    launched = max(sizes, default=_slurm_tasks())
    # PMIx states a rank and no size. A shell's rank is that of the srun that opened it, but the
    # tasks that it starts inherit its variables, so only the terminal tells them apart.
    may_be_first = os.environ.get("PMIX_RANK") == "0"
    may_be_shell = may_be_first and "SLURM_PTY_PORT" in os.environ
    is_only_task = os.environ.get("SLURM_STEP_NUM_TASKS") == "1" and may_be_first
    is_size_known = sizes or is_only_task or (may_be_shell and os.isatty(0))
    if launched == 1 and (is_size_known or "PMIX_RANK" not in os.environ):
        return ALONE
    if not sizes and not any(name.startswith(_MPI_VARIABLES) for name in os.environ):
        raise TadcliError(
            f"srun started {launched} tasks without MPI, so each would run the whole job. "
            f"{_SRUN_ADVICE} For tasks that are meant to be separate, unset SLURM_STEP_NUM_TASKS."
        )
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if may_be_shell and not sizes:
            return ALONE
        raise TadcliError(
            f"Started under MPI, but mpi4py finds no MPI library ({error}). "
            "Load the site's MPI, or install tadcli's mpich extra."
        ) from error
    if MPI.COMM_WORLD.size < launched:
        advice = _SRUN_ADVICE if _slurm_tasks() > 1 else "Use its own mpiexec."
        raise TadcliError(
            f"The launcher started {launched} processes, but mpi4py sees {MPI.COMM_WORLD.size}: "
            f"they belong to different MPIs. mpi4py has {MPI.get_vendor()[0]}. {advice}"
        )
    return Ranks(MPI.COMM_WORLD)
