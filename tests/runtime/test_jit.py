import os
import subprocess
import sys
from importlib import import_module

import pytest

from tadcli.runtime import fingerprint, jit, kernel_files

KERNEL = """
from physics.deep import (
    unused,  # (not read)
    outer as renamed,
)
from tadcli.runtime.jit import compiler

@compiler()
def scaled(x):
    return renamed.FACTOR * x

def power(n):
    @compiler()
    def raised(x):
        return x**n
    return raised
"""


@pytest.fixture
def cache(monkeypatch, tmp_path):
    monkeypatch.setattr(kernel_files, "cache_root", lambda: tmp_path / "cache")
    return tmp_path / "cache" / "kernels"


@pytest.fixture
def fresh_import(monkeypatch, tmp_path, cache):
    """Imports a small package with kernels, as a new process would."""
    files = {
        "kernels.py": KERNEL,
        "other.py": "",
        "deep/unused.py": "",
        "deep/outer.py": "from .inner import FACTOR",
        "deep/inner.py": "FACTOR = 2",
    }
    for name, text in files.items():
        (tmp_path / "physics" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "physics" / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "physics"]:
            del sys.modules[name]
        fingerprint._source.cache_clear()
        fingerprint._files.cache_clear()

    yield lambda: forget() or import_module("physics.kernels")
    forget()


def value_and_hits(kernel, argument):
    return kernel(argument), sum(kernel.stats.cache_hits.values())


def test_a_kernel_is_cached_until_something_that_it_imports_changes(fresh_import, tmp_path):
    assert value_and_hits(fresh_import().scaled, 3) == (6, 0)
    (tmp_path / "physics/other.py").write_text("A = 1")
    assert value_and_hits(fresh_import().scaled, 3) == (6, 1)
    (tmp_path / "physics/deep/inner.py").write_text("FACTOR = 5")
    assert value_and_hits(fresh_import().scaled, 3) == (15, 0)


def test_a_source_replaced_under_a_running_job_poisons_nothing(fresh_import, tmp_path):
    old = fresh_import()
    (tmp_path / "physics/deep/inner.py").write_text("FACTOR = 5")
    assert old.scaled(3) == 6
    assert fresh_import().scaled(3) == 15


def test_a_new_version_of_an_imported_package_is_a_miss(fresh_import, tmp_path, monkeypatch):
    (tmp_path / "physics/deep/unused.py").write_text("import psutil")
    fresh_import().scaled(3)
    monkeypatch.setattr("psutil.__version__", "1000")
    assert value_and_hits(fresh_import().scaled, 3) == (6, 0)


def test_closures_of_one_function_are_told_apart(fresh_import):
    for hits in (0, 1):
        power = fresh_import().power
        assert [value_and_hits(power(n), 2) for n in (2, 3)] == [(4, hits), (8, hits)]


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: other,
        lambda own, other: b"",
        lambda own, other: own[: len(own) // 2],
        lambda own, other: own[:-99] + bytes([own[-99] ^ 1]) + own[-98:],
        lambda own, other: own.partition(b"\n")[0] + b"\n" + other.partition(b"\n")[2],
    ],
    ids=["swapped", "empty", "cut short", "one bit", "another's code"],
)
def test_a_damaged_entry_is_a_miss_and_is_mended(fresh_import, cache, damage):
    kernel = fresh_import().scaled
    kernel(3), kernel(0.25)
    files = list(cache.iterdir())
    first, second = (file.read_bytes() for file in files)
    files[0].write_bytes(damage(first, second))
    files[1].write_bytes(damage(second, first))
    for hits in (0, 2):
        kernel = fresh_import().scaled
        assert (kernel(3), *value_and_hits(kernel, 0.25)) == (6, 0.5, hits)


def test_only_a_compilation_is_announced_and_only_once(fresh_import):
    for expected in (1, 0):
        heard = []
        kernel_files.on_next_compilation(heard.append)
        kernel = fresh_import().scaled
        kernel(3), kernel(0.25)
        assert len(heard) == expected


def test_packages_have_fingerprints_of_their_own():
    names = [("theory",), ("runtime",), ("theory", "runtime")]
    assert len({fingerprint.source_fingerprint(*packages) for packages in names}) == 3


@pytest.mark.parametrize(("chosen", "used"), [("mine", "mine"), ("file/mine", "user/tadcli")])
def test_an_unusable_cache_folder_is_passed_over(monkeypatch, tmp_path, chosen, used):
    (tmp_path / "file").touch()
    monkeypatch.setenv("TADCLI_CACHE", str(tmp_path / chosen))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    assert jit.cache_root.__wrapped__() == tmp_path / used


def test_a_kernel_runs_when_its_cache_has_no_room(fresh_import, cache, tmp_path):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    program = f"{no_room}; from physics.kernels import scaled; print(scaled(3))"
    environment = os.environ | {"TADCLI_CACHE": str(cache.parent)}
    command = [sys.executable, "-B", "-c", program]
    assert subprocess.check_output(command, cwd=tmp_path, env=environment) == b"6\n"
    assert not list(cache.iterdir())
