"""A shipped table with a row for each long run, which grows as the runs end."""

import argparse
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol, TypeVar

from tadcli.errors import ConvergenceError
from tadcli.stages.common.job import Job
from tadcli.storage import shipped
from tadcli.storage.results import Row, read_json

USAGE = """
Runs are made in the order of --list, the most useful first, and only if the table lacks them. Their
rounds are kept in FOLDER, so a stopped command resumes. The table is rewritten as each run ends.
--only picks the runs whose name has all the words. Commands for other runs may work at once.
"""


class Run(Protocol):
    def is_of(self, row: Row) -> bool: ...


R = TypeVar("R", bound=Run)


def rounded(numbers: dict[str, float]) -> Row:
    """Values to seven places, and errors to three digits."""
    errors = [key for key in numbers if key.endswith(("_err", "_volume", "correlation"))]
    return {
        key: float(f"{value:.3g}") if key in errors else round(float(value), 7)
        for key, value in numbers.items()
    }


def _options(name: str, description: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=description + USAGE, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", nargs="?", default=f"results/{name}", type=Path, metavar="FOLDER")
    parser.add_argument("--only", nargs="*", default=[], metavar="WORD")
    parser.add_argument("--list", action="store_true", help="print the runs that are to be made")
    parser.add_argument("--again", action="store_true", help="also those that the table has")
    parser.add_argument("--most", type=int, help="stop after this many runs")
    parser.add_argument("--commit", action="store_true", help="commit the table after each run")
    parser.add_argument("--threads", type=int, default=0)
    return parser.parse_args()


def fill(
    name: str,
    description: str,
    runs: Sequence[R],
    make: Callable[[R, Job], Row],
    is_current: Callable[[Row], bool] = lambda row: True,
    replaces: Callable[[R, Row], bool] = lambda run, row: run.is_of(row),
) -> None:
    """The command tools.<name>. A row that is not current is kept until its run has been made."""
    options = _options(name, description)
    job, current = Job(options.folder, options.threads), shipped.read_shipped(name)
    current = [] if options.again else list(filter(is_current, current))
    chosen = [run for run in runs if set(options.only) <= set(str(run).split())]
    for run in [run for run in chosen if not any(map(run.is_of, current))][: options.most]:
        print(run, flush=True)
        if options.list:
            continue
        try:
            row = make(run, job) | {"commit": shipped.source_commit()}
        except ConvergenceError as cause:
            print(f"  It is left out: {cause}", flush=True)
            continue
        print(f"  u_s = {row['u_s']:.5f} on {row['lattice']}", flush=True)
        # Another command may have added rows meanwhile.
        shipped.read_shipped.cache_clear()
        rows = [*(each for each in shipped.read_shipped(name) if not replaces(run, each)), row]
        # A table that was made in one go names its commit once, in its head.
        before = read_json(shipped.FOLDER / f"{name}.json", shipped.FORMAT)["commit"]
        rows = [each | {"commit": each.get("commit") or before} for each in rows]
        rows.sort(key=lambda each: list(each.values())[:4])
        shipped.write_shipped(name, rows, f"python -m tools.{name}")
        if options.commit:
            command = ["git", "commit", "-qm", f"Add {run} to {name}.json", f"{name}.json"]
            subprocess.run(command, cwd=shipped.FOLDER, check=False)
