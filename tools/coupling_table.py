"""Remake tadcli/data/coupling.json and coupling_quarks.json, in about three core-minutes.

    python -m tools.coupling_table [FOLDER]

Finished sums are kept in FOLDER, by default results/coupling_table, so a stopped run resumes.
"""

import sys
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import get_args

from tadcli.perturbation.coupling import constants
from tadcli.runtime.workspace import Workspace
from tadcli.series.coupling_table import (
    NODE_RATIO,
    NODES,
    TOLERANCE,
    gluon_columns,
    preset_action,
    table_name,
)
from tadcli.series.factor_series import SHIPPED_COLOURS
from tadcli.storage.results import Row
from tadcli.storage.shipped import write_shipped
from tadcli.theory import one_loop
from tadcli.theory.actions import BUILT_IN, Action, built_in_name, named_action
from tadcli.theory.one_loop import Estimate
from tadcli.theory.presets import PRESETS
from tadcli.theory.quarks import Quark, QuarkAction
from tadcli.theory.tadpole import Scheme

COMMAND = "python -m tools.coupling_table"


def _rounded(columns: dict[str, Estimate]) -> Row:
    row: Row = {}
    for name, (value, error) in columns.items():
        row |= {name: round(value, 8) + 0.0, f"{name}_err": float(f"{error + 5e-9:.1e}")}
    return row


def _gluon_row(job: Workspace, action: Action, node: int) -> Row:
    name = table_name(action)
    print(f"{name}, {action.tadpole}, SU({action.colours}), chi = {action.chi:.3f}", flush=True)
    tolerance = TOLERANCE if node else one_loop.TOLERANCE
    (one,) = constants.one_loop_coupling(job, [action], (), tolerance)
    labels = {"action": name, "tadpole": action.tadpole, "colours": action.colours, "node": node}
    return labels | _rounded(gluon_columns(one))


def _quark_row(job: Workspace, action: Action, quark: Quark) -> Row:
    print(f"{table_name(action)}, {quark}", flush=True)
    (one,) = constants.one_loop_coupling(job, [action], [quark])
    columns = {"shift": one.of_quarks[0].shift, "w2": one.w2[1]}
    return {"action": table_name(action), "quark": quark.describe()} | _rounded(columns)


def main(folder: str = "results/coupling_table") -> None:
    job, schemes = Workspace(Path(folder), threads=1), get_args(Scheme)
    names = [name for name in BUILT_IN if built_in_name(named_action(name)) == name]
    presets = [name for name in PRESETS if not PRESETS[name].chi0]
    gluons = [
        _gluon_row(job, named_action(name, NODE_RATIO**node, colours, tadpole), node)
        for name, colours, node, tadpole in product(names, SHIPPED_COLOURS, NODES, schemes)
    ] + [
        _gluon_row(job, preset_action(name, colours, tadpole), 0)
        for name, colours, tadpole in product(presets, SHIPPED_COLOURS, schemes)
        if table_name(preset_action(name)) == name
    ]
    pairs = [(named_action(name), Quark(it)) for name in names for it in get_args(QuarkAction)]
    pairs += [(preset_action(name), it) for name in presets for it in PRESETS[name].quarks]
    distinct = {(table_name(a), replace(it.massless(), flavours=1)): a for a, it in pairs}
    quarks = [_quark_row(job, action, quark) for (_, quark), action in distinct.items()]
    write_shipped("coupling", gluons, COMMAND)
    write_shipped("coupling_quarks", quarks, COMMAND)


if __name__ == "__main__":
    main(*sys.argv[1:])
