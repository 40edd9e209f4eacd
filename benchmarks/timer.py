"""Times jobs for `turns`, in whichever checkout of tadcli is on the path.

Each line of input is a job in JSON, and is answered by a line with its seconds and what it found.
It uses only what release 0.1 has, unless a job's settings ask for more.
"""

import json
import math
import sys
import time
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from benchmarks.kernels import GROUPS
from tadcli.gauge.landau import LandauGauge, Settings
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.storage.fields import open_field
from tadcli.theory.twist import Twist

Timed = Callable[[], dict[str, Any]]


def _kernel(group: str, name: str, size: list[int]) -> Timed:
    kernels = GROUPS[group](lambda twist: GaugeField(Layout(size, Twist(twist))))
    kernel = next(each for each in kernels if each.name == name)

    def call() -> dict[str, Any]:
        kernel.call()
        return {"link updates": 4 * math.prod(size) * kernel.repeats_inside}

    return call


def _landau(path: str, twist: int, settings: dict[str, Any]) -> Timed:
    file = open_field(Path(path))
    field = GaugeField(Layout(file.info.size, Twist(twist)))
    field.load(file.timeslice)
    gauge = LandauGauge(field, 1.0, Settings(**settings))
    return lambda: gauge.fix()[0]._asdict()


@lru_cache(maxsize=1)
def _prepared(job: str) -> Timed:
    kind, *arguments = json.loads(job)
    makers: dict[str, Callable[..., Timed]] = {"kernel": _kernel, "landau": _landau}
    return makers[kind](*arguments)


if __name__ == "__main__":
    for line in sys.stdin:
        timed, start = _prepared(line), time.perf_counter()
        found = timed()
        print(json.dumps({"seconds": time.perf_counter() - start, **found}), flush=True)
