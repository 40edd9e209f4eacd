"""Two-flavour clover trajectories of openQCD's `qcd1`, on the Wilson gauge action.

It has even-odd preconditioning, mass preconditioning, and its mixed-precision conjugate gradients.
"""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.peers.running import (
    SEED,
    Output,
    Trajectories,
    children_seconds,
    run,
    scratch_folder,
)


class CloverRun(NamedTuple):
    """`steps` of Omelyan's second order, with a fourth-order step of the gauge force per drift."""

    beta: float
    kappa: float
    csw: float
    length: float
    steps: int
    preconditioning_masses: Sequence[float]
    action_residual: float
    force_residual: float


def _sections(setup: CloverRun, count: int) -> Iterator[tuple[str, dict[str, Any]]]:
    masses = [0.0, *setup.preconditioning_masses]
    quarks = list(range(1, len(masses) + 1))
    yield "Run name", {"name": "run"}
    yield "Directories", dict.fromkeys(("log_dir", "dat_dir", "loc_dir", "cnfg_dir"), ".")
    yield "Random number generator", {"level": 0, "seed": SEED}
    yield (
        "Lattice parameters",
        {"beta": setup.beta, "c0": 1.0, "kappa": setup.kappa, "csw": setup.csw},
    )
    yield "Boundary conditions", {"type": 3, "theta": [0.0] * 3}
    terms = {"actions": [0, *quarks], "npf": len(masses), "mu": masses}
    yield "HMC parameters", terms | {"nlv": 2, "tau": setup.length}
    lengths = {"nth": 0, "ntr": count, "dtr_log": 1, "dtr_ms": count, "dtr_cnfg": count}
    yield "MD trajectories", lengths
    yield "Level 0", {"integrator": "OMF4", "nstep": 1, "forces": 0}
    outer = {"integrator": "OMF2", "lambda": 0.1931833, "nstep": setup.steps}
    yield "Level 1", outer | {"forces": quarks}
    yield "Action 0", {"action": "ACG"}
    yield "Force 0", {"force": "FRG"}
    for index, term in enumerate(quarks):
        is_ratio = term < len(masses)
        kind = "TM2_EO" if is_ratio else "TM1_EO_SDET"
        used = {"imu": [index, term], "isp": [0, 0]} if is_ratio else {"imu": index, "isp": 0}
        yield f"Action {term}", {"action": f"ACF_{kind}", "ipf": index, "im0": 0} | used
        yield f"Force {term}", {"force": f"FRF_{kind}", "isp": 1, "ncr": 0}
    for index, residual in enumerate((setup.action_residual, setup.force_residual)):
        yield f"Solver {index}", {"solver": "CGNE", "nmx": 5000, "res": residual}


def _input(setup: CloverRun, count: int) -> str:
    lines = []
    for title, keys in _sections(setup, count):
        lines.append(f"[{title}]")
        for key, value in keys.items():
            lines.append(
                " ".join(map(str, [key, *(value if isinstance(value, list) else [value])]))
            )
    return "\n".join(lines) + "\n"


def openqcd_trajectories(
    program: Path, setup: CloverRun, count: int, write_start: Callable[[Path], None]
) -> Trajectories:
    """`write_start` saves the first field in openQCD's format, with the size of the build."""
    with scratch_folder() as folder:
        write_start(folder / "start")
        (folder / "input").write_text(_input(setup, count))
        began = children_seconds()
        run(program, folder, "-i", "input", "-noms", "-noloc", "-c", "start")
        seconds = children_seconds() - began
        log = Output(program, (folder / "run.log").read_text())
    plaquette = sum(log.numbers("Average plaquette = {}")) / count / 3
    return Trajectories(seconds / count, log.numbers("dH = {}"), plaquette)
