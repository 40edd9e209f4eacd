"""Our trajectories, timed as the peers' are."""

import time
from collections.abc import Iterable
from statistics import fmean

from benchmarks.peers.running import Trajectories
from tadcli.lattice.field import GaugeField
from tadcli.observables.loops import PLAQUETTES, LoopMeter
from tadcli.simulation.updates import Update, UpdateState


def timed_trajectories(
    field: GaugeField, update: Update, state: UpdateState, numbers: Iterable[int]
) -> Trajectories:
    """`state` is the one that `update` was started with."""
    meter, changes, plaquettes = LoopMeter(field.layout, PLAQUETTES), [], []
    began = time.process_time()
    for number in numbers:
        update.update(number)
        changes.append(state["outcomes"][-1][1])
        plaquettes.append(fmean(meter(field).values()))
    return Trajectories((time.process_time() - began) / len(changes), changes, fmean(plaquettes))
