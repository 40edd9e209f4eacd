"""How many cores and how much memory a job may use."""

import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import psutil

from tadcli.errors import InputError

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_OWN_CGROUPS = Path("/proc/self/cgroup")


def default_threads(ranks_on_node: int = 1) -> int:
    """This rank's share of the cores, so that ranks times threads does not oversubscribe."""
    cores = os.cpu_count() or 1
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else cores
    return max(1, min(allowed, cores // ranks_on_node))


def _cgroup_files() -> Iterator[Path]:
    """A batch system sets its limit on one of the groups between the root and our own."""
    lines = _OWN_CGROUPS.read_text().splitlines() if os.access(_OWN_CGROUPS, os.R_OK) else []
    entries = [line.split(":", 2) for line in lines]
    groups = [Path(path.lstrip("/")) for _, kind, path in entries if kind in ("", "memory")]
    enclosing = {Path(), *groups, *(above for group in groups for above in group.parents)}
    for at_root in map(Path, _CGROUP_LIMITS):
        for group in enclosing:
            yield at_root.parent / group / at_root.name


def memory_limit() -> int:
    """The bytes of memory on this node, or its container's or batch job's limit if lower."""
    limits = [psutil.virtual_memory().total]
    for file in _cgroup_files():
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
