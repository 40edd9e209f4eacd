"""Run MILC or openQCD on the lines that `predict --code` prints, and compare the plaquette.

    python -m tools.check_codes tree PATH/su3_ora_symzk0 OUT
    python -m tools.check_codes hisq PATH/su3_rhmc_hisq OUT --rationals FILE

The programs are built by the user, for one process; openQCD's `ym1` for 8⁴. HISQ needs MILC's
ks_imp_rhmc/test/rationals.sample.su3_rhmc_hisq_f211, which fixes the masses. tadcli then simulates
the same periodic lattice, from MILC's very input file. Both runs are kept in OUT and are reused.
"""

import argparse
import re
import shutil
from pathlib import Path
from typing import Any, NamedTuple

import gvar
import numpy as np

import tadcli
from benchmarks.peers.running import run
from tadcli.statistics.autocorrelation import estimate


class _Case(NamedTuple):
    keys: dict[str, Any]
    side: int
    updates: int


_HISQ = [
    {"action": "hisq", "flavours": 2, "mass": 0.01},
    {"action": "hisq", "mass": 0.05},
    {"action": "hisq", "mass": 0.5, "epsilon": -0.16875},
]
_CASES = {
    "tree": _Case({"code": "milc", "action": "symanzik_tree", "beta": 7.6}, 4, 700),
    "one-loop": _Case({"code": "milc", "action": "symanzik_1loop", "beta": 8.0}, 4, 500),
    "anisotropic": _Case({"code": "milc", "action": "symanzik", "beta": 9.0, "chi": 2}, 4, 1500),
    "hisq": _Case(
        {"code": "milc", "action": "symanzik_1loop_hisq", "beta": 6.3, "quarks": _HISQ}, 4, 200
    ),
    "iwasaki": _Case({"code": "openqcd", "action": "iwasaki", "beta": 2.5}, 8, 120),
}
_THERMALISATION = 30
_SOLVERS = "cgresid_md_fa_gr 1e-4 1e-6 1e-6\nmax_multicg_md_fa_gr 2500 2500 2500\n"


def _trajectories(count: int, step: float, start: str) -> str:
    solvers = (_SOLVERS + "cgprec_md_fa_gr 2 2 2\n") * 5
    return (
        f"warms 0\ntrajecs {count}\ntraj_between_meas 1\nmicrocanonical_time_step {step}\n"
        f"steps_per_trajectory 12\n{solvers}prec_ff 2\nnumber_of_pbp_masses 0\n{start}\nforget\n"
    )


def _milc_input(case: _Case, lines: str) -> str:
    head = "prompt 0\n" + "".join(f"n{axis} {case.side}\n" for axis in "xyzt") + "iseed 1\n"
    if "quarks" in case.keys:
        # Short steps at first, or every trajectory from the unit field would be rejected.
        sets = _trajectories(8, 0.02, "fresh") + _trajectories(case.updates, 0.07, "continue")
        return f"{head}n_pseudo 5\nload_rhmc_params rationals\n{lines}\n{sets}"
    counts = f"warms 0\ntrajecs {case.updates}\ntraj_between_meas 1\n"
    return f"{head}{counts}{lines}\nsteps_per_trajectory 2\nqhb_steps 1\nfresh\nforget\n"


def _openqcd_input(case: _Case, lines: str) -> str:
    sections = {
        "Run name": "name run",
        "Directories": "log_dir .\ndat_dir .\nloc_dir .\ncnfg_dir .",
        "Boundary conditions": "type 3",
        "Random number generator": "level 0\nseed 1",
        "Trajectory length": "tau 2.0",
        "MD integrator": "integrator OMF4\nnstep 7",
        "MD trajectories": f"nth 0\nntr {case.updates}\ndtr_log 1\ndtr_ms 1\n"
        f"dtr_cnfg {case.updates}",
    }
    return "\n".join([lines, *(f"[{name}]\n{keys}" for name, keys in sections.items()), ""])


def _theirs(case: _Case, program: Path, out: Path) -> gvar.GVar:
    """The mean plaquette, as Re Tr/3."""
    is_milc, log, given = case.keys["code"] == "milc", out / "run.log", out / "run.in"
    if not log.exists():
        (lines,) = tadcli.predict(**case.keys, out=out, threads=1).result.details["input"]
        given.write_text((_milc_input if is_milc else _openqcd_input)(case, lines))
        if is_milc:
            log.write_text(run(program, out, standard_input=given.read_text()).text)
        else:
            run(program, out, "-i", given.name, "-noms", "-noloc")
    of_milc = r"(?m)^PLAQ:" if "quarks" in case.keys else r"GMES \S+ \S+ \S+"
    pattern = of_milc + r"\s+(\S+)\s+(\S+)" if is_milc else r"Average plaquette = (\S+)"
    found = np.array(re.findall(pattern, log.read_text()), float)
    mean = estimate(found.reshape(len(found), -1).mean(axis=1)[_THERMALISATION:] / 3)
    return gvar.gvar(mean.value, mean.error)


def _ours(case: _Case, out: Path) -> gvar.GVar:
    periodic = case.keys | {"size": [case.side] * 4, "twist": 0}
    keys = {"from_file": out / "run.in"} if case.keys["code"] == "milc" else periodic
    count = case.updates * (2 if "quarks" in case.keys else 4)
    found = tadcli.evolve(
        **keys, thermalise=_THERMALISATION, measurements=count, out=out, threads=1
    )
    # The two are strongly correlated, so their errors add.
    both = found.plaquette_ss, found.plaquette_st
    return gvar.gvar(np.mean(gvar.mean(both)), np.mean(gvar.sdev(both)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=_CASES)
    parser.add_argument("program", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--rationals", type=Path)
    arguments = parser.parse_args()
    case, out = _CASES[arguments.case], arguments.out / arguments.case
    out.mkdir(parents=True, exist_ok=True)
    if arguments.rationals:
        shutil.copyfile(arguments.rationals, out / "rationals")
    print("theirs", theirs := _theirs(case, arguments.program, out), flush=True)
    print("ours  ", ours := _ours(case, out))
    print(f"pull   {(ours - theirs).mean / (ours - theirs).sdev:+.1f}")


if __name__ == "__main__":
    main()
