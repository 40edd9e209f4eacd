"""The exact two-loop sum, on two threads."""

import sys
import tempfile
from pathlib import Path

from benchmarks.commands import RUNS, Cost, measure, twoloop
from tadcli.storage.results import Row

CARD = "si_chi2.toml"
_LONG_PATH = [1] * 6 + [2] * 6 + [-1] * 6 + [-2] * 6
#: Jobs that are hard for the sum, as changes to the card.
AWKWARD = {
    "χ = 8": ["action.chi=8"],
    "χ = 0.1": ["action.chi=0.1"],
    "a 24-link path, to 1e-4": [
        *("action.name=custom", "action.chi=1", "twoloop.tolerance=1e-4"),
        "action.loops=[{path=[1,2,-1,-2], coefficient=0.8704},"
        f"{{path={_LONG_PATH}, coefficient=1e-4}}]",
    ],
    "an 8×8 loop on a twisted 8⁴": [
        *("action.chi=1", "twoloop.observable=8x8"),
        *("twoloop.volume=lattice", "lattice.size=[8,8,8,8]"),
    ],
}
_SEAS = {
    "none": "[]",
    "clover, stout": '[{action="clover", flavours=2, stout_rho=0.125}]',
    "asqtad 2+1": '[{action="asqtad", flavours=2, mass=0.0062}, {action="asqtad", mass=0.031}]',
    "HISQ, massless": '[{action="hisq", flavours=4}]',
    "HISQ 2+1+1": '[{action="hisq", flavours=2, mass=0.0024},'
    '{action="hisq", mass=0.02186}, {action="hisq", mass=0.2579}]',
}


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


def quark_rows() -> list[Row]:
    """The seconds for the Lüscher–Weisz action to 1e-7, with each sea of quarks."""
    job = "action.name=luscher-weisz", "action.chi=1", "twoloop.tolerance=1e-7"
    return [
        {"quarks": name}
        | {
            what: twoloop(CARD, *job, f"twoloop.observable={what}", f"quarks={sea}")[0].seconds
            for what in ("link", "plaquette")
        }
        for name, sea in _SEAS.items()
    ]


def release_rows(other: Path, turns: int = 4) -> list[Row]:
    """The main job in turns with another release, each at its best."""
    checkouts = [
        {"PYTHONPATH": str(each.absolute()), "PYTHONSAFEPATH": "1"} for each in (other, RUNS.parent)
    ]
    times = [
        [twoloop(CARD, environment=each)[0].seconds for each in checkouts] for _ in range(turns)
    ]
    old, new = map(min, zip(*times, strict=True))
    return [{"job": CARD, "other's seconds": old, "ours": new, "ratio": old / new}]


def paper_tables() -> Cost:
    """The script for all four tables, on every core."""
    with tempfile.TemporaryDirectory() as out:
        program = {"TADCLI": f"{sys.executable} -m tadcli"}
        return measure([str(RUNS / "paper_tables.sh"), out], program)
