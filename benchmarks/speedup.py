"""What a second core gains, with every way of using it timed in turns in one job.

    mpiexec -n 2 python -m benchmarks.speedup GROUP 16x16x16x16 [KERNEL ...]

prints, as JSON, the median gain over one core. "halves" is two half lattices that never
communicate or wait for each other: what the machine's shared cache and memory leave of a
factor of two.
"""

import json
import math
import sys
import timeit
from collections.abc import Iterator, Sequence
from itertools import repeat

import numpy as np

from benchmarks.kernels import Kernel, chosen
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.runtime.ranks import ALONE, Ranks, world
from tadcli.storage.results import Row
from tadcli.theory.twist import Twist

_SECONDS_PER_TURN, _SECONDS_PER_KERNEL = 0.15, 3.0
_FEWEST_TURNS = 3


def _seconds(kernel: Kernel | None, ranks: Ranks, calls: int) -> float:
    """The median call on the slower rank. A rank without a kernel sleeps, to leave its core free.

    The first call is not counted, as it wakes the cores and fills the cache.
    """
    ranks.allgather(None)
    times = timeit.repeat(kernel.call, number=1, repeat=1 + calls)[1:] if kernel else [0.0]
    ranks.wait()
    return max(ranks.allgather(float(np.median(times))))


def speedups(group: str, size: tuple[int, ...], names: Sequence[str] = ()) -> Iterator[Row]:
    both = world()

    def kernels(size: tuple[int, ...], ranks: Ranks, threads: int) -> Iterator[Kernel]:
        def new_field(twist: int) -> GaugeField:
            return GaugeField(Layout(size, Twist(twist), ranks=ranks, threads=threads))

        return chosen(group, new_field, names)

    ways = {
        "one": kernels(size, ALONE, 1) if both.is_root else repeat(None),
        "threads": kernels(size, ALONE, 2) if both.is_root else repeat(None),
        "ranks": kernels(size, both, 1),
        "halves": kernels((*size[:3], size[3] // 2), ALONE, 1),
    }
    for same_work in zip(*ways.values(), strict=False):
        calls = math.ceil(_SECONDS_PER_TURN / _seconds(same_work[0], both, 1))
        turns: list[list[float]] = []
        while len(turns) < _FEWEST_TURNS or calls * np.sum(turns) < _SECONDS_PER_KERNEL:
            turns.append([_seconds(each, both, calls) for each in same_work])
        one, *others = np.transpose(turns)
        yield {
            way: np.median(one / times) for way, times in zip(list(ways)[1:], others, strict=True)
        }


if __name__ == "__main__":
    rows = list(speedups(sys.argv[1], tuple(map(int, sys.argv[2].split("x"))), sys.argv[3:]))
    if world().is_root:
        print(json.dumps(rows))
