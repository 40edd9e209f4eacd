"""Work timed in turns on one thread: in this checkout and another, or on two sizes of lattice."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.kernels import ACTIONS, HEADLINES
from benchmarks.lattice import label
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.lattice.matrix_field import stream
from tadcli.simulation.heatbath import Heatbath
from tadcli.storage.fields import FieldInfo, write_field
from tadcli.storage.results import Row
from tadcli.theory.twist import Twist

Size = tuple[int, int, int, int]
Timer = subprocess.Popen[str]

_HERE = Path(__file__).parent
_BETA, _THERMALISE, _INTERVAL, _FIELDS = 5.8, 40, 8, 3
_SMALL_LATTICES: list[tuple[Size, int]] = [((4, 4, 4, 4), 0), ((6, 6, 6, 12), 4)]
_LINK_TOLERANCE = 1e-6


@contextmanager
def _timer(checkout: Path = _HERE.parent) -> Iterator[Timer]:
    command, pipe = [sys.executable, "-P", str(_HERE / "timer.py")], subprocess.PIPE
    environment = os.environ | {"PYTHONPATH": str(checkout.absolute())}
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as timer:
        yield timer


def _best(*jobs: tuple[Timer, Any], fewest: int = 3) -> list[dict[str, Any]]:
    """The quickest answer to each job. Short jobs take more turns."""

    def answer(timer: Timer, job: Any) -> dict[str, Any]:
        assert timer.stdin is not None
        assert timer.stdout is not None
        print(json.dumps(job), file=timer.stdin, flush=True)
        return json.loads(timer.stdout.readline())

    turns: list[list[dict[str, Any]]] = []
    while len(turns) < fewest or sum(a["seconds"] for t in turns[fewest > 1 :] for a in t) < 0.5:
        turns.append([answer(*job) for job in jobs])
    return [min(answers, key=lambda a: a["seconds"]) for answers in zip(*turns, strict=True)]


def _ns_per_link(answer: dict[str, Any]) -> float:
    return 1e9 * answer["seconds"] / answer["link updates"]


def release_rows(other: Path, sizes: Sequence[Size]) -> list[Row]:
    rows: list[Row] = []
    with _timer(other) as theirs, _timer() as ours:
        for size in sizes:
            for name, group in HEADLINES.items():
                job = "kernel", group, name, size
                old, new = map(_ns_per_link, _best((theirs, job), (ours, job)))
                times = {"other's ns per link": old, "ours": new, "ratio": old / new}
                rows.append({"kernel": name, "lattice": label(size), **times})
    return rows


def _wilson_fields(size: Size, twist: int, path: Path) -> Iterator[None]:
    """Write each of a chain's fields to the path in turn."""
    field = GaugeField(Layout(size, Twist(twist)))
    updater = Heatbath(field, ACTIONS["wilson"][0], _BETA, 4, key=1)
    for number in range(_THERMALISE + _INTERVAL * (_FIELDS - 1) + 1):
        updater.update(number)
        if number >= _THERMALISE and number % _INTERVAL == 0:
            stream(partial(write_field, path, "tadcli", FieldInfo(size, 3, twist)), field)
            yield


def landau_rows(other: Path, sizes: Sequence[Size]) -> list[Row]:
    """Means over a few Wilson fields, at the default settings and with a `link_tolerance`."""
    rows: list[Row] = []
    with (
        _timer(other) as theirs,
        _timer() as ours,
        _timer() as sooner,
        tempfile.TemporaryDirectory() as folder,
    ):
        keys: list[dict[str, float]] = [{}, {}, {"link_tolerance": _LINK_TOLERANCE}]
        contenders = list(zip((theirs, ours, sooner), keys, strict=True))
        for size, twist in [*_SMALL_LATTICES, *((size, 0) for size in sizes)]:
            found, path = [], Path(folder, "field")
            for number, _ in enumerate(_wilson_fields(size, twist, path)):
                # A timer knows a job by its text.
                copy = str(path.rename(path.with_name(f"{label(size)}-{twist}-{number}")))
                jobs = [(timer, ("landau", copy, twist, each)) for timer, each in contenders]
                # The first lattice compiles the kernels, and one turn is then enough on large ones.
                found.append(_best(*jobs, fewest=1 if rows else 3))
            rows.append({"lattice": label(size), "twists": twist, **_landau_means(found)})
    return rows


def _landau_means(found: Sequence[Sequence[dict[str, Any]]]) -> Row:
    def means(key: str) -> list[float]:
        return [sum(a[key] for a in each) / len(found) for each in zip(*found, strict=True)]

    old, new, settled = means("seconds")
    return {
        "other's ms": 1e3 * old,
        "ours": 1e3 * new,
        "ratio": old / new,
        "by field": ", ".join(f"{a['seconds'] / b['seconds']:.2f}" for a, b, _ in found),
        "iterations": ", ".join(f"{count:.0f}" for count in means("iterations")),
        "largest residual": max(a["residual"] for each in found for a in each[:2]),
        "ratio with link_tolerance": old / settled,
        "its error of u_s": max(abs(b["u_s"] - c["u_s"]) for _, b, c in found),
    }


def size_rows(small: Size, large: Size) -> list[Row]:
    """The kernels that a large simulation waits for."""
    rows: list[Row] = []
    names = {
        "five sweeps, wilson": "heatbath",
        "overrelaxation sweep, wilson": "heatbath",
        "overrelaxation sweep, rectangles": "heatbath",
        "force, wilson": "force",
        "Langevin step, rectangles": "langevin",
        "gauge-fixing iteration, improved": "gauge",
    }
    with _timer() as first, _timer() as second:
        for name, group in names.items():
            jobs = (first, ("kernel", group, name, small)), (second, ("kernel", group, name, large))
            a, b = map(_ns_per_link, _best(*jobs, fewest=2))
            rows.append({"kernel": name, "small: ns per link": a, "large": b, "ratio": b / a})
    return rows
