"""How many cores and how much memory a job may use."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

import psutil

from tadcli.errors import InputError

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def default_threads(ranks_on_node: int = 1) -> int:
    """This rank's share of the cores, so that ranks times threads does not oversubscribe."""
    cores = os.cpu_count() or 1
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else cores
    return max(1, min(allowed, cores // ranks_on_node))


def memory_limit() -> int:
    """The bytes of memory on this node, or its container's limit if that is lower."""
    limits = [psutil.virtual_memory().total]
    for file in map(Path, _CGROUP_LIMITS):
        if os.access(file, os.R_OK) and (text := file.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)


def field_bytes(size: Sequence[int], colours: int) -> int:
    """Of one gauge field in double precision."""
    return math.prod(size) * 4 * 16 * colours**2


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Refuse work that is estimated to need more bytes than the node has."""
    if needed > memory_limit():
        raise InputError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, and this machine has "
            f"{memory_limit() / 1e9:,.1f} GB. {remedy}"
        )
