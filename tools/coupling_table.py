"""Remake tadcli/data/coupling.json and coupling_quarks.json, in about four core-minutes.

    python -m tools.coupling_table [FOLDER]

Finished sums are kept in FOLDER, by default results/coupling_table, so a stopped run resumes.
"""

import sys
from itertools import product
from pathlib import Path
from typing import get_args

from tadcli.perturbation.coupling import constants
from tadcli.runtime.workspace import Workspace
from tadcli.series.coupling_table import NODE_RATIO, NODES, TOLERANCE, gluon_columns
from tadcli.series.factor_series import SHIPPED_COLOURS
from tadcli.storage.results import Row
from tadcli.storage.shipped import write_shipped
from tadcli.theory import one_loop
from tadcli.theory.actions import BUILT_IN, built_in_name, named_action
from tadcli.theory.one_loop import Estimate
from tadcli.theory.quarks import Quark, QuarkAction
from tadcli.theory.tadpole import Scheme

COMMAND = "python -m tools.coupling_table"


def _rounded(columns: dict[str, Estimate]) -> Row:
    row: Row = {}
    for name, (value, error) in columns.items():
        row |= {name: round(value, 8) + 0.0, f"{name}_err": float(f"{error + 5e-9:.1e}")}
    return row


def main(folder: str = "results/coupling_table") -> None:
    job, gluons, quarks = Workspace(Path(folder), threads=1), [], []
    names = [name for name in BUILT_IN if built_in_name(named_action(name)) == name]
    for name, colours, node, tadpole in product(names, SHIPPED_COLOURS, NODES, get_args(Scheme)):
        action = named_action(name, NODE_RATIO**node, colours, tadpole)
        print(f"{name}, {tadpole}, SU({colours}), chi = {action.chi:.3f}", flush=True)
        tolerance = TOLERANCE if node else one_loop.TOLERANCE
        (one,) = constants.one_loop_coupling(job, [action], (), tolerance)
        labels = {"action": name, "tadpole": tadpole, "colours": colours, "node": node}
        gluons.append(labels | _rounded(gluon_columns(one)))
    for name, quark in product(names, get_args(QuarkAction)):
        print(f"{name}, {quark} quarks", flush=True)
        (one,) = constants.one_loop_coupling(job, [named_action(name)], [Quark(quark)])
        columns = {"shift": one.of_quarks[0].shift, "w2": one.w2[1]}
        quarks.append({"action": name, "quark": quark} | _rounded(columns))
    write_shipped("coupling", gluons, COMMAND)
    write_shipped("coupling_quarks", quarks, COMMAND)


if __name__ == "__main__":
    main(*sys.argv[1:])
