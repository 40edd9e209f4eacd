"""The cost of a whole `tadcli` command, as a user would run it."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

RUNS = Path(__file__).parents[1] / "runs"


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_gb: float

    def __str__(self) -> str:
        return f"{self.seconds:6.1f} s, {self.cpu_seconds:6.1f} s of CPU, {self.peak_gb:.2f} GB"


def measure(command: list[str], environment: dict[str, str] | None = None) -> Cost:
    """The peak is that of the largest single process."""
    start = time.perf_counter()
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, env=os.environ | (environment or {})
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    cpu = usage.ru_utime + usage.ru_stime
    return Cost(time.perf_counter() - start, cpu, usage.ru_maxrss * bytes_per_unit / 1e9)


def launcher(ranks: int) -> list[str]:
    """What to put before a command to run it on several ranks."""
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return [shutil.which("mpiexec", path=search) or "mpiexec", "-n", str(ranks)] * (ranks > 1)


def run_stage(
    stage: str,
    card: str,
    *settings: str,
    threads: int = 2,
    ranks: int = 1,
    out: str | None = None,
    environment: dict[str, str] | None = None,
) -> tuple[Cost, dict[str, Any]]:
    """A stage on a card of runs/, by default in an empty folder: its cost and its first row."""
    with tempfile.TemporaryDirectory() as empty:
        command = [
            *launcher(ranks),
            *(sys.executable, "-m", "tadcli", stage, str(RUNS / card), "--quiet"),
            *(f"--out={out or empty}", f"--threads={threads}"),
            *(f"--set={setting}" for setting in settings),
        ]
        cost = measure(command, environment)
        return cost, json.loads(Path(out or empty, f"{stage}.json").read_text())["rows"][0]


twoloop = partial(run_stage, "twoloop")
