"""The time that `tadcli tune` takes to its default precision, on two threads."""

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
    "--action morningstar-peardon --beta0 2.4 --chi0 5": 20,
    "--action wilson --beta 5.7": 60,
    "--action symanzik --beta0 2.5 --chi 4": 180,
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
    """With compiled kernels, which a first short run of each scheme leaves behind."""
    for scheme in ("plaquette", "landau"):
        _run(f"--action wilson --beta 30 --tadpole {scheme}")
    return [_run(options) | {"target": target} for options, target in RUNS.items()]
