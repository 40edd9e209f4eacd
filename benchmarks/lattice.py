"""Every lattice kernel on each size, on one and two threads and on two ranks."""

import json
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

from benchmarks import machine
from benchmarks.commands import RUNS, launcher
from benchmarks.kernels import GROUPS, HEADLINES
from tadcli.runtime.machine import field_bytes
from tadcli.storage.results import Row

MULTIPLY_ADDS_PER_PRODUCT, BYTES_PER_MATRIX = 108, 144
_CACHED_BELOW_BYTES = 16e6


def label(size: Sequence[int]) -> str:
    return "x".join(map(str, size))


def _rows_of(
    module: str, group: str, size: Sequence[int], ranks: int, names: Sequence[str] = ()
) -> list[dict[str, Any]]:
    command = [*launcher(ranks), sys.executable, "-m", module, group, label(size), *names]
    return json.loads(subprocess.check_output(command, cwd=RUNS.parent))


def timed(group: str, size: Sequence[int], *names: str) -> list[dict[str, Any]]:
    return _rows_of("benchmarks.kernels", group, size, 1, names)


def core_rows(size: Sequence[int]) -> list[Row]:
    """What a second core gains the `HEADLINES`."""
    rows = []
    for group in dict.fromkeys(HEADLINES.values()):
        names = [name for name, its_group in HEADLINES.items() if its_group == group]
        found = _rows_of("benchmarks.speedup", group, size, 2, names)
        for name, gains in zip(names, found, strict=True):
            share = {"ranks over halves": gains["ranks"] / gains["halves"]}
            rows.append({"kernel": name, "lattice": label(size), **gains, **share})
    return rows


def kernel_rows(size: Sequence[int], rounds: int) -> list[Row]:
    """The shares count only the matrix products, and the traffic that no cache could save."""
    field = field_bytes(size, 3)
    rows = []
    for group in GROUPS:
        # On a shared machine the bandwidth changes by the minute.
        limits, runs = machine.limits(), [timed(group, size) for _ in range(rounds)]
        for *repeats, gains in zip(
            *runs, _rows_of("benchmarks.speedup", group, size, 2), strict=True
        ):
            kernel = min(repeats, key=lambda each: each["ns_per_link"])
            arithmetic = (
                kernel["products"] * MULTIPLY_ADDS_PER_PRODUCT / limits.multiply_adds_per_ns
            )
            traffic = kernel["matrices_moved"] * BYTES_PER_MATRIX / limits.bytes_per_ns
            is_cached = field < _CACHED_BELOW_BYTES
            rows.append(
                {
                    "lattice": label(size),
                    "kernel": kernel["kernel"],
                    "ns per link": kernel["ns_per_link"],
                    **{f"2 {way} ×": gain for way, gain in gains.items()},
                    "% of FMA": 100 * arithmetic / kernel["ns_per_link"],
                    "% of bandwidth": None if is_cached else 100 * traffic / kernel["ns_per_link"],
                    "GB/s": limits.bytes_per_ns,
                    "peak MB": kernel["peak_memory"] / 1e6,
                    "field MB": field / 1e6,
                }
            )
    return rows
