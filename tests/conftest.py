import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# As the command does. BLAS's idle threads spin, which doubles the time of two workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


class Program:
    """The installed command, run in a scratch folder as a user would run it."""

    def __init__(self, folder):
        self.folder = folder

    def card(self, text, name="card.toml"):
        (self.folder / name).write_text(text, encoding="utf-8")
        return name

    def command(self, *arguments, ranks=1):
        command = [sys.executable, "-m", "tadcli", *map(str, arguments)]
        if ranks == 1:
            return command
        search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        mpiexec = shutil.which("mpiexec", path=search)
        assert mpiexec, "install the test extra, which brings mpiexec"
        return [mpiexec, "-n", str(ranks), *command]

    def run(self, *arguments, ranks=1, code=0, **options):
        done = subprocess.run(
            self.command(*arguments, ranks=ranks),
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=1800,
            **options,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == code, done.stderr
        return done

    def rows(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--json", **options).stdout)["rows"]


@pytest.fixture
def tadcli(tmp_path):
    return Program(tmp_path)


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def configs():
    """The folder of other codes' sample fields, which are not part of the project."""
    folder = os.environ.get("TADCLI_TEST_CONFIGS")
    if not folder:
        pytest.skip("TADCLI_TEST_CONFIGS does not name a folder of sample fields")
    return Path(folder)
