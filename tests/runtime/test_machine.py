import os
import resource

import psutil
import pytest

from tadcli.errors import InputError
from tadcli.runtime import machine


@pytest.mark.parametrize(
    ("allowed", "ranks", "threads"), [(16, 1, 16), (16, 3, 5), (4, 1, 4), (4, 4, 4), (16, 32, 1)]
)
def test_ranks_share_the_cores_that_they_are_allowed(monkeypatch, allowed, ranks, threads):
    monkeypatch.setattr(machine, "_CGROUP_QUOTAS", [])
    monkeypatch.setattr(os, "cpu_count", lambda: 16)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(allowed)), raising=False)
    assert machine.default_threads(ranks) == threads


def test_a_containers_memory_limit_counts(monkeypatch, tmp_path):
    limit = tmp_path / "memory.max"
    monkeypatch.setattr(machine, "_CGROUP_LIMITS", [limit, tmp_path / "absent"])
    limit.write_text("max\n")
    assert machine.memory_limit() == psutil.virtual_memory().total
    limit.write_text("200000000\n")
    machine.require_memory(2e8, "The field", "Use more nodes.")
    with pytest.raises(InputError, match=r"The field needs about 2\.5 GB.* 0\.2 GB\. Use more"):
        machine.require_memory(2.5e9, "The field", "Use more nodes.")


def test_a_batch_jobs_memory_limit_counts(monkeypatch, tmp_path):
    (tmp_path / "job/step").mkdir(parents=True)
    (tmp_path / "job/memory.max").write_text("300000000\n")
    (tmp_path / "job/step/memory.max").write_text("max\n")
    (tmp_path / "own").write_text("3:cpu:/other\n0::/job/step\n")
    monkeypatch.setattr(machine, "_CGROUP_LIMITS", [tmp_path / "memory.max"])
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    assert machine.memory_limit() == 3e8


@pytest.fixture
def sixteen_cores(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "cpu_count", lambda: 16)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(8)), raising=False)
    quotas = [tmp_path / "cpu.max", tmp_path / "cpu.cfs_quota_us"]
    monkeypatch.setattr(machine, "_CGROUP_QUOTAS", quotas)


def test_ranks_that_share_a_mask_divide_it(sixteen_cores):
    own, other = frozenset(range(8)), frozenset(range(8, 16))
    assert machine.default_threads(2, [own, other]) == 8
    assert machine.default_threads(2, [own, own]) == 4
    assert machine.default_threads(3, [own, own, own]) == 2


@pytest.mark.parametrize(
    ("files", "threads"),
    [
        ({"cpu.max": "max 100000"}, [8, 8]),
        ({"cpu.max": "450000 100000"}, [4, 2]),
        ({"cpu.cfs_quota_us": "-1", "cpu.cfs_period_us": "100000"}, [8, 8]),
        ({"cpu.cfs_quota_us": "25000", "cpu.cfs_period_us": "50000"}, [1, 1]),
    ],
)
def test_a_containers_cpu_quota_counts(sixteen_cores, tmp_path, files, threads):
    for name, text in files.items():
        (tmp_path / name).write_text(f"{text}\n")
    assert [machine.default_threads(ranks) for ranks in (1, 2)] == threads


@pytest.mark.parametrize(
    ("megabytes", "code", "command"),
    [
        (400, 2, "evolve --action=wilson --beta=6"),
        (2000, 2, "evolve --action=wilson --beta=6 --size=32x32x32x32"),
        (100, 2, "predict --action=wilson --beta=6"),
    ],
)
def test_too_little_virtual_memory_gets_a_message(tadcli, megabytes, code, command):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 10**6,) * 2)

    assert "ulimit -v" in tadcli.run(*command.split(), code=code, preexec_fn=limit).stderr
