import errno
import fcntl
import subprocess
import sys

import pytest

from tadcli.errors import TadcliError
from tadcli.storage.lock import exclusive

HOLDER = """
import pathlib, sys
from tadcli.storage.lock import exclusive
with exclusive(pathlib.Path(sys.argv[1])):
    print("held", flush=True)
    sys.stdin.read()
"""


def test_a_second_job_is_told_of_the_first_until_that_is_killed(tmp_path):
    command = [sys.executable, "-c", HOLDER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline() == b"held\n"
        with pytest.raises(TadcliError, match=f"process {first.pid} on"), exclusive(tmp_path):
            pass
        first.kill()
    with exclusive(tmp_path) as locked:
        assert locked


def test_a_failing_job_lets_go(tmp_path):
    with pytest.raises(ZeroDivisionError), exclusive(tmp_path / "new"):
        raise ZeroDivisionError
    with exclusive(tmp_path / "new") as locked:
        assert locked


def test_a_file_system_without_locks_is_usable_and_known(tmp_path, monkeypatch):
    def unsupported(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    monkeypatch.setattr(fcntl, "lockf", unsupported)
    with exclusive(tmp_path) as locked:
        assert not locked


@pytest.mark.parametrize("kind", ["lockf", "flock"])
def test_a_posix_lock_is_held_and_an_old_release_s_flock_is_respected(tmp_path, kind):
    rival = f"import fcntl; fcntl.{kind}(file := open('lock', 'a'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
    command = [sys.executable, "-c", f"{rival}; print(flush=True); input()"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as holder:
        assert holder.stdout.readline() == b"\n"
        with pytest.raises(TadcliError, match="Another job"), exclusive(tmp_path):
            pass
    if kind == "lockf":
        with exclusive(tmp_path):
            # A refused attempt by this same process must not let the lock go.
            with pytest.raises(TadcliError, match="Another job"), exclusive(tmp_path):
                pass
            refused = subprocess.run(command, cwd=tmp_path, input=b"\n", capture_output=True)
        assert b"BlockingIOError" in refused.stderr
