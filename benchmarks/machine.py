"""The limits of one core of this machine, and what the machine is."""

import platform
import resource
import sys
import timeit
from pathlib import Path
from typing import NamedTuple

import numba
import psutil

from tadcli.lattice.lanes import (
    FEW_REGISTERS,
    LANES,
    Kind,
    LaneArray,
    Real,
    Vector,
    prefetch,
    traced,
)

# As many as stay in the registers.
_CHAINS = 6 if FEW_REGISTERS else 12
_STREAM_ITEMS = 2**19


class Limits(NamedTuple):
    multiply_adds_per_ns: float
    bytes_per_ns: float


@traced
def _multiply_add(chains: Vector, factor: Real) -> Vector:
    return Vector(chain * factor + factor for chain in chains.parts)


@numba.njit
def _spin(state: LaneArray, rounds: int, factor: float) -> None:
    chains = state[0]
    for _ in range(rounds):
        chains = _multiply_add(chains, factor)
    state[0] = chains


@numba.njit
def _stream(array: LaneArray, items: int, factor: float) -> None:
    for item in range(items):
        prefetch(array, min(item + 8, items - 1))
        array[item] = factor * array[item]


def limits() -> Limits:
    """Independent multiply-adds in registers, and scaling in place an array beyond any cache."""
    state, array = (
        LaneArray(Kind("vector", _CHAINS), 1),
        LaneArray(Kind("matrix", 3), _STREAM_ITEMS),
    )
    spin = min(timeit.repeat(lambda: _spin(state, 10**6, 0.5), number=1, repeat=30))
    stream = min(timeit.repeat(lambda: _stream(array, _STREAM_ITEMS, 0.5), number=1, repeat=8))
    return Limits(_CHAINS * LANES * 1e6 / spin / 1e9, 2 * array.data.nbytes / stream / 1e9)


def peak_memory() -> int:
    """This process's, in bytes."""
    status = Path("/proc/self/status")
    if status.exists():
        # Linux's getrusage would count the parent's memory at the fork.
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def description() -> str:
    from llvmlite.binding import get_host_cpu_name

    target = numba.config.CPU_NAME or get_host_cpu_name()
    memory = psutil.virtual_memory().total / 2**30
    return f"{platform.machine()} ({target}), {psutil.cpu_count()} cores, {memory:.0f} GiB"
