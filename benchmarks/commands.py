"""The cost of a whole `tadcli` command, as a user would run it."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

RUNS = Path(__file__).parents[1] / "runs"

# A child's peak memory starts at its parent's, so a small process stands in between.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_gb: float


def measure(command: list[str], environment: dict[str, str] | None = None) -> Cost:
    """The peak is that of the largest single process."""
    watched = [sys.executable, "-c", _WATCHER, *command]
    seconds, cpu, peak = subprocess.check_output(
        watched, env=os.environ | (environment or {})
    ).split()
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return Cost(float(seconds), float(cpu), int(peak) * bytes_per_unit / 1e9)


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
