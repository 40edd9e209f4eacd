"""How much of the time of the halo exchange is hidden behind work, on any two ranks.

    mpiexec -n 2 -hosts A,B python -m benchmarks.overlap 16x16x16x16

prints a line of JSON for each update. It is timed in turns as it is, with every exchange finished
before the work beside it starts, and with no exchange at all.
"""

import json
import sys
import timeit
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.kernels import ACTIONS, chosen
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.lattice.parallel.halo import Halo
from tadcli.runtime.ranks import Ranks, world
from tadcli.storage.results import Row
from tadcli.theory.twist import Twist

_TURNS = 9
_KERNELS = [f"{work}, {name}" for work in ("overrelaxation sweep", "force") for name in ACTIONS]
_overlapped = Halo._swap


@contextmanager
def _blocking(*arguments: Any) -> Iterator[None]:
    with _overlapped(*arguments):
        pass
    yield


def _new_field(size: tuple[int, ...], ranks: Ranks, twist: int) -> GaugeField:
    return GaugeField(Layout(size, Twist(twist), ranks=ranks))


def rows(size: tuple[int, ...]) -> Iterator[Row]:
    ranks = world()
    for group in ("heatbath", "force"):
        new_field = partial(_new_field, size, ranks)
        for kernel in chosen(group, new_field, _KERNELS):
            kernel.call()
            times = []
            for swap in [_overlapped, _blocking, lambda *_: nullcontext()] * _TURNS:
                with patch.object(Halo, "_swap", swap):
                    ranks.allgather(None)
                    times.append(max(ranks.allgather(timeit.timeit(kernel.call, number=1))))
            overlapped, blocking, alone = 1e3 * np.median(np.reshape(times, (_TURNS, 3)), axis=0)
            yield {
                "kernel": kernel.name,
                "ms": overlapped,
                "ms, blocking": blocking,
                "ms, no exchange": alone,
                "hidden": (blocking - overlapped) / (blocking - alone),
            }


if __name__ == "__main__":
    found = list(rows(tuple(map(int, sys.argv[1].split("x")))))
    if world().is_root:
        print(*map(json.dumps, found), sep="\n")
