"""How long a stage takes to begin, and the memory of a whole simulation."""

import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

from benchmarks.commands import Cost, measure, run_stage
from tadcli.runtime.machine import field_bytes
from tadcli.storage.results import Row

_CARD = """
[action]
name = "custom"
loops = [
  { path = [1, 2, -1, -2], coefficient = 0.92 },
  { path = [1, 2, 3, -1, -2, -3], coefficient = 0.01 },
]
[lattice]
size = [4, 4, 4, 4]
[evolve]
beta = 9.0
thermalise = 0
measurements = 1
tune_rounds = 1
tune_measurements = 1
save_every = 1
"""
_FIXED = "evolve.u_s=0.93", "evolve.u_t=0.93"


def _seconds_until(
    pattern: str, stage: str, card: Path, out: Path, cache: str, *settings: str
) -> float:
    """The time until a stage has stored its first piece of work, a file that matches `pattern`."""
    command = [
        sys.executable,
        "-m",
        "tadcli",
        stage,
        str(card),
        f"--out={out}",
        *(f"--set={s}" for s in settings),
    ]
    start, quiet = time.time(), subprocess.DEVNULL
    subprocess.run(
        command, env=os.environ | {"TADCLI_CACHE": cache}, stdout=quiet, stderr=quiet, check=True
    )
    return min(file.stat().st_mtime for file in out.glob(pattern)) - start


def startup_rows() -> list[Row]:
    """For a custom action on 4⁴, so that the work itself takes next to no time."""
    field, piece = "chains/*/fields/*", "pieces/*"
    with tempfile.TemporaryDirectory() as cache:
        card = Path(cache, "card.toml")
        card.write_text(_CARD)

        def seconds(pattern: str, stage: str, out: str, *settings: str) -> float:
            return _seconds_until(pattern, stage, card, Path(cache, out), cache, *settings)

        times = {
            "evolve with tuning, compiling everything": (seconds(field, "evolve", "first"), 60),
            "evolve, first field saved": (seconds(field, "evolve", "second", *_FIXED), 2),
        }
        seconds("gaugefix/records/*", "gaugefix", "first")
        times["gaugefix, first field fixed"] = (
            seconds("gaugefix/records/*", "gaugefix", "second"),
            2,
        )
        for stage in ("oneloop", "twoloop"):
            times[f"{stage}, first lattice summed"] = (
                seconds(piece, stage, stage, f"{stage}.volume=lattice"),
                2,
            )
    return [
        {"stage": name, "seconds": found, "target": target}
        for name, (found, target) in times.items()
    ]


def first_run_rows() -> list[Row]:
    """Whole commands with an empty kernel cache and a full one, on one thread and on two."""
    theory = "--action=wilson", "--beta=5.8"
    rows = []
    with tempfile.TemporaryDirectory() as folder:

        def cost(*arguments: str, cache: str, out: str | None = None) -> Cost:
            command = [sys.executable, "-m", "tadcli", *arguments, "--quiet"]
            command.append(f"--out={out or tempfile.mkdtemp(dir=folder)}")
            return measure(command, {"TADCLI_CACHE": cache})

        lattice = "--size=16x16x16x16", "--twist=0", "--measurements=1", "--set=evolve.save_every=1"
        cost("evolve", *theory, *lattice, cache=folder, out=folder)
        (field,) = Path(folder).glob("chains/*/fields/*")
        commands = {
            "tune, plaquette": ("tune", *theory, "--tadpole=plaquette", "--precision=1e-2"),
            "tune, Landau": ("tune", *theory, "--precision=1e-2"),
            "gaugefix, 16⁴": ("gaugefix", str(field)),
        }
        for (name, command), threads in product(commands.items(), (1, 2)):
            cache = tempfile.mkdtemp(dir=folder)
            first, later = (cost(*command, f"--threads={threads}", cache=cache) for _ in range(2))
            rows.append(
                {
                    "command": name,
                    "threads": threads,
                    "first run, s": first.seconds,
                    "later, s": later.seconds,
                    "later, CPU s": later.cpu_seconds,
                }
            )
    return rows


def memory_rows(size: tuple[int, ...]) -> list[Row]:
    """The peak of `evolve` with every observable, in copies of the field above that on 4⁴."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        card = Path(folder, "card.toml")
        card.write_text('[action]\nname = "luscher-weisz"\n')
        for algorithm in ("heatbath", "langevin"):
            settings = (
                *(
                    *_FIXED,
                    f"evolve.algorithm={algorithm}",
                    "evolve.beta=9",
                    "gaugefix.tolerance=0.1",
                ),
                *(
                    "evolve.thermalise=0",
                    "evolve.measurements=2",
                    "evolve.measure=[rectangle,link]",
                ),
            )
            # The first run compiles, which takes memory of its own.
            _, base, peak = (
                run_stage("evolve", str(card), *settings, f"lattice.size={list(extents)}")[
                    0
                ].peak_gb
                for extents in ((4, 4, 4, 4), (4, 4, 4, 4), size)
            )
            copies = (peak - base) * 1e9 / field_bytes(size, 3)
            rows.append(
                {
                    "algorithm": algorithm,
                    "base GB": base,
                    "peak GB": peak,
                    "copies": copies,
                    "target": 5,
                }
            )
    return rows
