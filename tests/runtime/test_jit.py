import os
import subprocess
import sys

import pytest

from tadcli.runtime import fingerprint, jit

KERNEL = """
from pathlib import Path
from tadcli.runtime import fingerprint, jit

fingerprint._PACKAGE = Path(".")

@jit.compiler("physics")
def square(x):
    return x * x

print(square(3), sum(square.stats.cache_hits.values()))
"""


def test_a_kernel_is_cached_until_any_of_its_sources_changes(tmp_path):
    def run():
        environment = os.environ | {"TADCLI_CACHE": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "kernel.py"], cwd=tmp_path, env=environment)

    (tmp_path / "kernel.py").write_text(KERNEL)
    other_source = tmp_path / "physics" / "deep" / "other.py"
    other_source.parent.mkdir(parents=True)
    other_source.write_text("A = 1")
    assert [run(), run()] == [b"9 0\n", b"9 1\n"]
    other_source.write_text("A = 2")
    assert run() == b"9 0\n"
    assert not list(tmp_path.glob("__pycache__/*.nb*"))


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


def test_a_kernel_runs_when_its_cache_has_no_room(tmp_path):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    (tmp_path / "kernel.py").write_text(no_room + KERNEL)
    environment = os.environ | {"TADCLI_CACHE": str(tmp_path / "cache")}
    command = [sys.executable, "-B", "kernel.py"]
    assert subprocess.check_output(command, cwd=tmp_path, env=environment) == b"9 0\n"
