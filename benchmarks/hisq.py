"""A HISQ 2+1+1 trajectory, ours and MILC's in turns on one core, from the same thermalised field.

We take the fewest steps that reach MILC's acceptance. The times are CPU times.
"""

import math
from functools import partial
from itertools import count
from pathlib import Path

from benchmarks.lattice import label
from benchmarks.peers import milc_hmc
from benchmarks.peers.running import Size, Trajectories, acceptance
from benchmarks.trajectories import timed_trajectories
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.simulation.hmc.settings import HmcSettings
from tadcli.simulation.updates import Algorithm, UpdateState, Weight
from tadcli.storage.fields import FieldInfo, write_field
from tadcli.storage.results import Row
from tadcli.theory.actions import custom_action
from tadcli.theory.presets import HISQ_TERMS
from tadcli.theory.quarks import BareQuark
from tadcli.theory.twist import Twist

#: The quark forces in one of MILC's trajectories, for an acceptance of 80 to 90%.
MILC_STEPS: dict[Size, int] = {(6, 6, 6, 6): 8, (8, 8, 8, 8): 10}
TARGET = 10
# MILC's kinetic energy is half of ours for the same momenta.
_LENGTH = math.sqrt(2)
_THERMALISE, _PER_ROUND = 20, 8


def _weight() -> Weight:
    loops = custom_action(HISQ_TERMS.orbits(4)).weighted(milc_hmc.U0, milc_hmc.U0)
    light, strange, charm = milc_hmc.MASSES
    quarks = (
        BareQuark("hisq", 2, light),
        BareQuark("hisq", 1, strange),
        BareQuark("hisq", 1, charm, epsilon=milc_hmc.CHARM_EPSILON),
    )
    return Weight(loops, 0.6 * milc_hmc.BETA10, quarks)


def _row(size: Size, code: str, forces: int, run: Trajectories) -> Row:
    return {
        "lattice": label(size),
        "code": code,
        "quark forces": forces,
        "acceptance": acceptance([run]),
        "plaquette": f"{run.plaquette:.4f}",
        "seconds": run.seconds,
    }


def _rows(programs: tuple[Path, Path], size: Size, trajectories: int) -> list[Row]:
    field, state = GaugeField(Layout(size, Twist(0))), UpdateState()
    update = Algorithm("hmc").start(field, _weight(), 1, state)
    for number in range(_THERMALISE):
        update.update(number)
        update.adapt()
    start = list(field.timeslices())
    write = partial(write_field, format="milc", info=FieldInfo(size), timeslices=start)
    theirs = milc_hmc.milc_trajectories(programs, size, MILC_STEPS[size], trajectories, write)
    for steps in count(math.floor(_LENGTH / state["length"] * state["steps"])):
        field.load(start.__getitem__)
        settings = HmcSettings(_LENGTH, steps, integrator="omelyan2")
        update = Algorithm("hmc", hmc=settings).start(field, _weight(), 1, state)
        numbers = range(_THERMALISE, _THERMALISE + 2 * trajectories)
        ours = timed_trajectories(field, update, state, numbers)
        if acceptance([ours]) >= acceptance([theirs]):
            break
    ratio = {"ratio": theirs.seconds / ours.seconds, "target": TARGET}
    return [
        _row(size, "tadcli", 2 * steps + 1, ours) | ratio,
        _row(size, "MILC", MILC_STEPS[size], theirs),
    ]


def rows(program: Path, rationals: Path, rounds: int) -> list[Row]:
    return [
        row for size in MILC_STEPS for row in _rows((program, rationals), size, rounds * _PER_ROUND)
    ]
