"""HISQ 2+1+1 trajectories of MILC's `su3_rhmc_hisq`, built in double precision without MPI.

The masses are those of the rational functions in its `ks_imp_rhmc/test`, and the residuals too.
"""

import shutil
from collections.abc import Callable
from pathlib import Path

from benchmarks.peers.running import SEED, Size, Trajectories, children_seconds, run, scratch_folder

BETA10, U0 = 6.0, 0.86372
MASSES, CHARM_EPSILON = (0.01, 0.05, 0.5), -0.16875
_RESIDUALS = "5e-4 1e-4 1e-4", *["5e-6 1e-6 1e-6"] * 4


def _input(size: Size, steps: int, count: int) -> str:
    lines = [
        "prompt 0",
        *(f"n{axis} {extent}" for axis, extent in zip("xyzt", size, strict=True)),
        *(f"iseed {SEED}", f"n_pseudo {len(_RESIDUALS)}", "load_rhmc_params rationals"),
        *(f"beta {BETA10}", "n_dyn_masses 3", f"dyn_mass {' '.join(map(str, MASSES))}"),
        *("dyn_flavors 2 1 1", f"u0 {U0}", "warms 0", f"trajecs {count}", "traj_between_meas 1"),
        *(f"microcanonical_time_step {1 / steps}", f"steps_per_trajectory {steps}"),
        *(
            f"cgresid_md_fa_gr {each}\nmax_multicg_md_fa_gr 2500 2500 2500\ncgprec_md_fa_gr 2 2 2"
            for each in _RESIDUALS
        ),
        *("prec_ff 2", "number_of_pbp_masses 0", "reload_serial start", "forget"),
    ]
    return "\n".join(lines) + "\n"


def milc_trajectories(
    programs: tuple[Path, Path], size: Size, steps: int, count: int, write: Callable[[Path], None]
) -> Trajectories:
    """Of length 1, with an even number of quark forces. The time to start up is taken off.

    `programs` are MILC's and its rational functions. `write` saves the first field in its format.
    """
    seconds = []
    with scratch_folder() as folder:
        write(folder / "start")
        shutil.copy(programs[1], folder / "rationals")
        for trajectories in (0, count):
            began = children_seconds()
            output = run(programs[0], folder, standard_input=_input(size, steps, trajectories))
            seconds.append(children_seconds() - began)
    # The spatial and the temporal plaquette, each normalised to 3.
    traces = output.numbers(r"\nPLAQ:\s+{}") + output.numbers(r"\nPLAQ:\s+\S+\s+{}")
    changes = output.numbers("T: delta S = {}")
    return Trajectories((seconds[1] - seconds[0]) / count, changes, sum(traces) / len(traces) / 3)
