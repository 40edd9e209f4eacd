"""The speed and memory of stochastic perturbation theory, for SU(3) on one thread.

    python -m benchmarks.nspt [--to-error]

With --to-error it also times the whole command, on two threads, for a3 to 2e-5 on 4⁴.
"""

import math
import sys
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.commands import run_stage
from tadcli.stochastic.chain import SeriesChain
from tadcli.stochastic.schedule import Run, default_integrator
from tadcli.stochastic.study import series_bytes
from tadcli.storage.results import Row
from tadcli.theory.actions import named_action

#: An action, χ, a lattice and the loops.
CASES = (
    ("wilson", 1.0, (8, 8, 8, 8), 3),
    ("symanzik", 2.0, (6, 6, 6, 12), 3),
    ("wilson", 1.0, (4, 4, 4, 4), 8),
)
# The time does not depend on the values of the factors.
_EXACT = np.full((4, 2), -0.05)
_REPEATS = 5


def _row(name: str, chi: float, size: tuple[int, ...], loops: int) -> Row:
    action = named_action(name, chi)
    run = Run(action, size, 4, loops, default_integrator(action))
    # A small chain first, so that compiling does not count as memory.
    SeriesChain(Run(action, (4, 4, 4, 4), 4, 1, run.integrator), _EXACT).advance()
    tracemalloc.start()
    chain = SeriesChain(run, _EXACT)
    chain.advance()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    update = partial(chain.dynamics.force_and_update, (0.5, 0.01, 0.01), 0)
    calls: dict[str, Callable[[], object]] = {
        "force and update": update,
        "Landau gauge": chain.gauge.fix,
        "traces": chain.meter,
    }
    links = 4 * math.prod(size)
    return {
        "case": f"{name} {'x'.join(map(str, size))}, {loops} loops",
        **{
            f"{label}, µs per link": 1e6
            * min(timeit.repeat(call, number=1, repeat=_REPEATS))
            / links
            for label, call in calls.items()
        },
        "copies of the links": peak / series_bytes(run),
    }


def kernel_rows() -> list[Row]:
    """A force and update is timed with its noise, which only one in five has."""
    return [_row(*case) for case in CASES]


def precision_rows() -> list[Row]:
    cost, row = run_stage("nspt", "nspt_wilson_4.toml")
    times = {"seconds": cost.seconds, "CPU seconds": cost.cpu_seconds}
    return [{"case": "nspt_wilson_4", **times, "a3_s": row["a3_s"], "error": row["a3_s_err"]}]


if __name__ == "__main__":
    for line in kernel_rows() + (precision_rows() if "--to-error" in sys.argv else []):
        print(line.pop("case"), *(f"\n    {key}: {value:.4g}" for key, value in line.items()))
