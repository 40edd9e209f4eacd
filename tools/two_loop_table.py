"""Remake tadcli/data/two_loop.json: the series of every built-in action, on a grid in χ.

    python -m tools.two_loop_table [FOLDER]

Finished sums are kept in FOLDER, by default results/two_loop_table, so a stopped run resumes.
"""

import sys
from itertools import product
from pathlib import Path

from tadcli.series.factor_series import (
    SHIPPED_COLOURS,
    SHIPPED_NODES,
    computed_row,
    node_chi,
)
from tadcli.stages.common.job import Job
from tadcli.storage.shipped import write_shipped
from tadcli.theory.actions import BUILT_IN, built_in_name, named_action
from tadcli.theory.tadpole import Scheme

SCHEMES: tuple[Scheme, ...] = ("landau", "plaquette")


def main(folder: str = "results/two_loop_table") -> None:
    job, rows = Job(Path(folder), threads=1), []
    names = [name for name in BUILT_IN if built_in_name(named_action(name)) == name]
    for name, tadpole, colours, node in product(names, SCHEMES, SHIPPED_COLOURS, SHIPPED_NODES):
        action = named_action(name, node_chi(node), colours, tadpole)
        print(f"{name}, {tadpole}, SU({colours}), chi = {action.chi:.3f}", flush=True)
        terms = computed_row(job, action)
        rounded = {
            key: float(f"{value:.1e}" if key.endswith("_err") else f"{value:.12f}")
            for key, value in terms.items()
        }
        rows.append(
            {"action": name, "tadpole": tadpole, "colours": colours, "node": node} | rounded
        )
    write_shipped("two_loop", rows, "python -m tools.two_loop_table")


if __name__ == "__main__":
    main(*sys.argv[1:])
