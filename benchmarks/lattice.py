"""Every lattice kernel on each size, on one and two threads and on two ranks."""

import json
import math
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

from benchmarks.commands import RUNS, launcher
from benchmarks.kernels import GROUPS
from benchmarks.machine import Limits
from tadcli.storage.results import Row

MULTIPLY_ADDS_PER_PRODUCT, BYTES_PER_MATRIX = 108, 144


def label(size: Sequence[int]) -> str:
    return "x".join(map(str, size))


def timed(
    group: str, size: Sequence[int], threads: int = 1, ranks: int = 1
) -> list[dict[str, Any]]:
    command = [
        *launcher(ranks),
        sys.executable,
        "-m",
        "benchmarks.kernels",
        group,
        label(size),
        str(threads),
    ]
    return json.loads(subprocess.check_output(command, cwd=RUNS.parent))


def kernel_rows(size: Sequence[int], limits: Limits, rounds: int) -> list[Row]:
    """The shares count only the matrix products, and the traffic that no cache could save."""
    rows = []
    for group in GROUPS:
        runs = [
            [timed(group, size, *way) for way in ((1, 1), (2, 1), (1, 2))] for _ in range(rounds)
        ]
        for index, kernel in enumerate(runs[0][0]):
            one, threads, ranks = (
                min(run[way][index]["ns_per_link"] for run in runs) for way in range(3)
            )
            multiply_adds = kernel["products"] * MULTIPLY_ADDS_PER_PRODUCT
            rows.append(
                {
                    "lattice": label(size),
                    "kernel": kernel["kernel"],
                    "ns per link": one,
                    "2 threads ×": one / threads,
                    "2 ranks ×": one / ranks,
                    "% of FMA": 100 * multiply_adds / one / limits.multiply_adds_per_ns,
                    "% of bandwidth": 100
                    * kernel["matrices_moved"]
                    * BYTES_PER_MATRIX
                    / one
                    / limits.bytes_per_ns,
                    "peak MB": kernel["peak_memory"] / 1e6,
                    "field MB": 4 * math.prod(size) * BYTES_PER_MATRIX / 1e6,
                }
            )
    return rows
