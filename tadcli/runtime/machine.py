"""How many cores and how much memory a job may use."""

import math
import os
import resource
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path

import psutil

from tadcli.errors import InputError

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_CGROUP_QUOTAS = ("/sys/fs/cgroup/cpu.max", "/sys/fs/cgroup/cpu/cpu.cfs_quota_us")
# The address space that the libraries take, with room for threads: with the compiler, and without.
_KERNEL_BYTES, _NUMPY_BYTES = 0.8e9, 0.2e9
_OWN_CGROUPS = Path("/proc/self/cgroup")


def allowed_cores() -> frozenset[int]:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


def default_threads(ranks_on_node: int = 1, masks: Sequence[frozenset[int]] = ()) -> int:
    """This rank's share of the cores, so that ranks times threads does not oversubscribe.

    `masks` are the allowed cores of each rank on the node. A core is divided among those that
    may use it, and a container's CPU quota among them all.
    """
    cores = allowed_cores()
    own = sum(Fraction(1, sum(core in mask for mask in masks) or 1) for core in cores)
    on_node = min(os.cpu_count() or 1, _cpu_quota())
    return max(1, int(min(own, on_node / ranks_on_node)))


def _cgroup_files(controller: str, at_roots: Sequence[str]) -> Iterator[Path]:
    """A batch system sets its limit on one of the groups between the root and our own."""
    lines = _OWN_CGROUPS.read_text().splitlines() if os.access(_OWN_CGROUPS, os.R_OK) else []
    entries = [line.split(":", 2) for line in lines]
    groups = [
        Path(path.lstrip("/"))
        for _, kinds, path in entries
        if not kinds or controller in kinds.split(",")
    ]
    enclosing = {Path(), *groups, *(above for group in groups for above in group.parents)}
    files = (root.parent / group / root.name for root in map(Path, at_roots) for group in enclosing)
    return (file for file in files if os.access(file, os.R_OK))


def _cpu_quota() -> float:
    """How many cores' worth of time the control groups allow."""
    quotas = [math.inf]
    for file in _cgroup_files("cpu", _CGROUP_QUOTAS):
        quota, *period = file.read_text().split()
        if quota.isdigit():
            # Version 1 of control groups keeps the period in a file of its own.
            (microseconds,) = period or file.with_name("cpu.cfs_period_us").read_text().split()
            quotas.append(int(quota) / int(microseconds))
    return min(quotas)


def memory_limit() -> int:
    """The bytes of memory on this node, or its container's or batch job's limit if lower."""
    limits = [psutil.virtual_memory().total]
    for file in _cgroup_files("memory", _CGROUP_LIMITS):
        if (text := file.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)


def address_limit() -> float:
    """The bytes that `ulimit -v` allows this process."""
    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return math.inf if limit == resource.RLIM_INFINITY else limit


def require_address_space(what: str, arrays: float = 0, has_kernels: bool = True) -> None:
    """Ask beforehand: BLAS aborts, or tries for ever, when it cannot allocate."""
    needed = arrays + (_KERNEL_BYTES if has_kernels else _NUMPY_BYTES)
    if needed > address_limit():
        raise InputError(
            f"{what} needs about {needed / 1e9:,.1f} GB of virtual memory, and "
            f"`ulimit -v` allows {address_limit() / 1e9:,.2f} GB. Raise that limit."
        )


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
