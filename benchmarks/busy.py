"""Two threads against one, on an idle machine and beside a busy process on every core."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

from benchmarks.commands import run_stage
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.runtime.machine import default_threads
from tadcli.simulation.heatbath import Heatbath
from tadcli.simulation.langevin import Langevin
from tadcli.storage.results import Row
from tadcli.theory.actions import named_action
from tadcli.theory.twist import Twist

_CASES = ("Langevin", (6, 8, 4, 12)), ("heatbath", (8, 8, 8, 16))
_EVOLVE = (
    "lattice.size=[6,8,4,12]",
    "evolve.algorithm=langevin",
    "evolve.beta=9",
    "evolve.u_s=0.92",
    "evolve.u_t=1",
    "evolve.interval=10",
    "evolve.measurements=30",
)
_TURNS, _SECONDS_PER_TURN = 3, 0.6
# It ends by itself, should this process be killed.
_SPINNER = "import time\nend = time.time() + 60\nwhile time.time() < end: pass"


@contextmanager
def _busy(processes: int) -> Iterator[None]:
    spinners = [subprocess.Popen([sys.executable, "-c", _SPINNER]) for _ in range(processes)]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def _update(algorithm: str, size: tuple[int, ...], threads: int) -> Callable[[int], None]:
    field = GaugeField(Layout(size, Twist(4), threads=threads))
    loops = named_action("symanzik", chi=2).weighted()
    if algorithm == "heatbath":
        return Heatbath(field, loops, 9.0, 4, key=1).update
    return Langevin(field, loops, 9.0, 0.003, key=1).update


def _rate(update: Callable[[int], None]) -> float:
    start, numbers = time.perf_counter(), count()
    while (elapsed := time.perf_counter() - start) < _SECONDS_PER_TURN:
        update(next(numbers))
    return next(numbers) / elapsed


def rows() -> list[Row]:
    """The speed with the default threads over that with one, for the Symanzik action."""
    found, threads = [], default_threads()
    for algorithm, size in _CASES:
        updates = [_update(algorithm, size, each) for each in (1, threads)]
        for update in updates:
            update(0)
        row: Row = {"update": algorithm, "lattice": "x".join(map(str, size))}
        for name, processes in (("idle ×", 0), ("busy ×", threads)):
            with _busy(processes):
                rates = [[_rate(update) for update in updates] for _ in range(_TURNS)]
            one, several = map(sum, zip(*rates, strict=True))
            row[name] = several / one
        found.append(row)
    return [*found, _evolve_row(threads)]


def _evolve_row(threads: int) -> Row:
    """The whole command, with its start and its measurements."""
    row: Row = {"update": "evolve, by Langevin", "lattice": "6x8x4x12"}
    run_stage("evolve", "quick.toml", *_EVOLVE, "evolve.measurements=2", threads=threads)
    for name, processes in (("idle ×", 0), ("busy ×", threads)):
        seconds = []
        for each in (1, threads, threads, 1):
            with _busy(processes):
                seconds.append(run_stage("evolve", "quick.toml", *_EVOLVE, threads=each)[0].seconds)
        row[name] = (seconds[0] + seconds[3]) / (seconds[1] + seconds[2])
    return row
