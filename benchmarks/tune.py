"""The time that `tadcli tune` takes on two threads."""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.commands import measure
from tadcli.storage.results import Row

#: The options of each run, and the seconds that it should take at most.
RUNS = {
    "--action wilson --tadpole plaquette --beta 5.7": 20,
    "--action luscher-weisz-1loop --beta10 8.0": 20,
    "--action morningstar-peardon --beta0 2.6 --chi0 4 --precision 1e-4": 8,
    "--action symanzik --beta0 6 --precision 5e-3": 6,
    "--action symanzik --beta0 2.6 --chi 3": 36,
    "--action milc-hisq --beta10 6.0": 180,
}


def _run(options: str) -> Row:
    with tempfile.TemporaryDirectory() as out:
        program = [sys.executable, "-m", "tadcli", "tune", *options.split()]
        cost = measure([*program, "--quiet", "--threads=2", f"--out={out}"])
        (row,) = json.loads(Path(out, "tune.json").read_text())["rows"]
    return {
        "tune": options,
        "seconds": cost.seconds,
        "u_s": f"{row['u_s']:.5f}",
        "error": row["u_s_err"],
    }


def rows() -> list[Row]:
    """With compiled kernels, which two short runs leave behind."""
    _run("--action wilson --beta 8 --precision 1e-2")
    _run("--action milc-hisq --beta10 7 --precision 1e-2")
    return [_run(options) | {"target": target} for options, target in RUNS.items()]
