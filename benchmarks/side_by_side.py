"""Our kernels against the peers', in turns on one thread, each at its best over the rounds."""

import math
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from benchmarks import peers
from benchmarks.kernels import best_seconds, warm_field
from benchmarks.lattice import label, timed
from tadcli.gauge.landau import LandauGauge, Settings
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.lattice.matrix_field import stream
from tadcli.storage.fields import FieldInfo, open_field, write_field
from tadcli.storage.results import Row
from tadcli.theory.twist import Twist

# The first four are in the order of openQCD's times.
TARGETS = {
    "force, wilson": 3,
    "force, rectangles": 5,
    "Langevin step, wilson": 4.1,
    "Langevin step, rectangles": 5,
    "five sweeps, wilson": 10,
    "Landau gauge": 12,
}
_RESIDUAL = 1e-14
_THERMALISING_UPDATES = 40


def _row(work: str, lattice: str, peer: str, theirs: float, ours: float, unit: str) -> Row:
    return {
        "work": work,
        "lattice": lattice,
        "peer": peer,
        "unit": unit,
        "peer's": theirs,
        "ours": ours,
        "ratio": theirs / ours,
        "target": TARGETS[work],
    }


def update_rows(
    sizes: Sequence[peers.Size], openqcd: Sequence[Path], updaters: dict[str, Path], rounds: int
) -> list[Row]:
    """`updaters` has the programs of "GLU" and "MILC". openQCD's sizes are those of its builds."""
    ours: dict[tuple[str, peers.Size], float] = defaultdict(lambda: math.inf)
    theirs: dict[tuple[str, peers.Size, str], float] = defaultdict(lambda: math.inf)

    def time_ours(size: peers.Size, *groups: str) -> None:
        for row in (row for group in groups for row in timed(group, size, *TARGETS)):
            ours[row["kernel"], size] = min(ours[row["kernel"], size], row["ns_per_link"])

    def keep(work: str, size: peers.Size, peer: str, time: float) -> None:
        theirs[work, size, peer] = min(theirs[work, size, peer], time)

    for _ in range(rounds):
        for found in map(peers.openqcd_kernels, openqcd):
            times = (
                found.wilson_force,
                found.rectangle_force,
                found.wilson_step,
                found.rectangle_step,
            )
            for work, time in zip(TARGETS, times, strict=False):
                keep(work, found.size, "openQCD", time)
            time_ours(found.size, "force", "langevin")
        for size in sizes if updaters else ():
            for peer, program in updaters.items():
                update = {"GLU": peers.glu_update, "MILC": peers.milc_update}[peer]
                keep("five sweeps, wilson", size, peer, update(program, size, 3).ns_per_link)
            time_ours(size, "heatbath")
    return [
        _row(work, label(size), peer, time, ours[work, size], "ns per link")
        for (work, size, peer), time in theirs.items()
    ]


def _unit_field(size: Sequence[int], twist: int = 0) -> GaugeField:
    return GaugeField(Layout(size, Twist(twist)))


def _landau_row(glu: Path, path: Path, name: str, rounds: int) -> Row:
    """Both times leave out the reading of the file, and include setting up the transforms."""
    file = open_field(path)
    field = _unit_field(file.info.size)
    field.load(file.timeslice)
    field.reunitarise()
    settings = Settings("standard", tolerance=_RESIDUAL)
    theirs = ours = math.inf
    for _ in range(rounds):
        # GLU's θ is twice ours.
        fixed = peers.glu_landau(glu, path, 2 * _RESIDUAL, repeats=1)
        theirs = min(theirs, fixed.seconds)
        ours = min(ours, best_seconds(lambda: LandauGauge(field, 1.0, settings).fix()))
    (copy,) = LandauGauge(field, 1.0, settings).fix()
    outcome = {
        "iterations": f"{fixed.iterations}, {copy.iterations}",
        "links differ by": abs(fixed.link - copy.link),
    }
    return _row("Landau gauge", name, "GLU", theirs, ours, "s") | outcome


def landau_rows(
    glu: Path, sizes: Sequence[peers.Size], files: Sequence[Path], rounds: int
) -> list[Row]:
    """On the files given, and on a Wilson field at β = 6 of each size."""
    rows = [_landau_row(glu, path, path.name, rounds) for path in files]
    for size in sizes:
        field = warm_field(partial(_unit_field, size), 0, _THERMALISING_UPDATES)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "field")
            stream(partial(write_field, path, "tadcli", FieldInfo(size)), field)
            rows.append(_landau_row(glu, path, label(size), rounds))
    return rows
