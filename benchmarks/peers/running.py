"""Running a peer's program on one thread, reading its output, and the update that is timed."""

import math
import os
import re
import resource
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

from tadcli.errors import InputError, TadcliError

Size = tuple[int, int, int, int]

BETA = 6.0
OVERRELAXATIONS = 4
SEED = 1

_NUMBER = r"([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)"
_LINK_UPDATES = 50_000


class PeerError(TadcliError):
    """A peer's program failed, or did not print what it should."""


@dataclass(frozen=True)
class Update:
    """One heatbath and four overrelaxation sweeps of the Wilson action at β = 6.

    The plaquette (Re Tr / 3) is taken a few updates from a cold start, on its way to 0.594.
    """

    ns_per_link: float
    plaquette: float


class Trajectories(NamedTuple):
    """Their CPU time is the mean of one, and the plaquette the mean over all."""

    seconds: float
    energy_changes: list[float]
    plaquette: float


def acceptance(runs: Iterable[Trajectories]) -> float:
    """The mean of 2/(1 + exp|ΔH|), which is less noisy than a count."""
    return fmean(1 - math.tanh(abs(change) / 2) for run in runs for change in run.energy_changes)


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def links(size: Size) -> int:
    return 4 * math.prod(size)


def updates_to_time(size: Size) -> int:
    """Enough for about a tenth of a second: short runs are the likeliest to go undisturbed."""
    return max(1, _LINK_UPDATES // links(size))


@dataclass(frozen=True)
class Output:
    program: Path
    text: str

    def numbers(self, pattern: str) -> list[float]:
        """Every number that stands where the regular expression has `{}`."""
        found = re.findall(pattern.replace("{}", _NUMBER), self.text, re.DOTALL)
        if not found:
            raise self.error(f"printed nothing like {pattern!r}")
        return [float(number) for number in found]

    def last(self, pattern: str) -> float:
        return self.numbers(pattern)[-1]

    def error(self, fault: str) -> PeerError:
        ending = "\n".join(self.text.strip().splitlines()[-5:])
        return PeerError(f"{self.program} {fault}. Its output ends:\n{ending}")


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with TemporaryDirectory(prefix="tadcli-peer-") as folder:
        yield Path(folder)


def run(program: Path, folder: Path, *arguments: str, standard_input: str = "") -> Output:
    try:
        done = subprocess.run(
            [Path(program).absolute(), *arguments],
            cwd=folder,
            env=os.environ | {"OMP_NUM_THREADS": "1"},
            input=standard_input,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise InputError(f"Cannot run {program}: {error.strerror}.") from error
    output = Output(program, done.stdout)
    if done.returncode:
        raise output.error(f"ended with code {done.returncode}")
    return output
