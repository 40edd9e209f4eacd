"""The exact two-loop sum, on two threads."""

import sys
import tempfile

from benchmarks.commands import RUNS, Cost, measure, twoloop

CARD = "si_chi2.toml"


def main_job() -> dict[str, Cost]:
    """The first run of all, a run with compiled kernels, and that run again."""
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as out:
        environment = {"TADCLI_CACHE": cache}
        return {
            "first": twoloop(CARD, environment=environment)[0],
            "compiled": twoloop(CARD, environment=environment, out=out)[0],
            "repeated": twoloop(CARD, environment=environment, out=out)[0],
        }


def twisted_lattice() -> Cost:
    """Symanzik at χ = 2 on 8³×16 with four twists."""
    twoloop(CARD, "twoloop.volume=lattice", "lattice.size=[4,4,4,4]", "lattice.twist=0")
    return twoloop(CARD, "twoloop.volume=lattice")[0]


def large_anisotropy() -> Cost:
    """Symanzik at χ = 8."""
    return twoloop(CARD, "action.chi=8")[0]


def paper_tables() -> Cost:
    """The script for all four tables, on every core."""
    with tempfile.TemporaryDirectory() as out:
        program = {"TADCLI": f"{sys.executable} -m tadcli"}
        return measure([str(RUNS / "paper_tables.sh"), out], program)
