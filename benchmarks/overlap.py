"""How much of the time of the halo exchange is hidden behind work, on any two ranks.

    mpiexec -n 2 -hosts A,B python -m benchmarks.overlap 16x16x16x16

prints JSON. Each update is timed in turns as it is, with every exchange finished before the work
beside it starts, and with no exchange at all.
"""

import json
import sys
import timeit
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.kernels import GROUPS
from tadcli.lattice.field import GaugeField
from tadcli.lattice.halo import Halo
from tadcli.lattice.layout import Layout
from tadcli.runtime.ranks import world
from tadcli.storage.results import Row
from tadcli.theory.twist import Twist

_TURNS = 9
_KERNELS = "overrelaxation sweep", "force"
_overlapped = Halo._swap


@contextmanager
def _blocking(*arguments: Any) -> Iterator[None]:
    with _overlapped(*arguments):
        pass
    yield


def rows(size: tuple[int, ...]) -> Iterator[Row]:
    ranks = world()
    for group in ("heatbath", "force"):
        for kernel in GROUPS[group](lambda _: GaugeField(Layout(size, Twist(0), ranks=ranks))):
            if not kernel.name.startswith(_KERNELS):
                continue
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
        print(json.dumps(found))
