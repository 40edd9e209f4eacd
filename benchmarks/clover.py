"""A two-flavour clover trajectory on 8⁴, ours and openQCD's in turns on one core.

Both get the integrator, steps, preconditioning masses and residuals that our thermalisation has
chosen, so their acceptances agree by construction. The times are CPU times.
"""

from functools import partial
from itertools import islice
from pathlib import Path
from statistics import fmean

from benchmarks.peers.openqcd_hmc import CloverRun, openqcd_trajectories
from benchmarks.peers.running import Trajectories, acceptance
from benchmarks.trajectories import timed_trajectories
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.simulation.hmc.settings import HmcSettings
from tadcli.simulation.updates import Algorithm, UpdateState, Weight
from tadcli.storage.fields import FieldInfo, write_field
from tadcli.storage.results import Row
from tadcli.theory.actions import named_action
from tadcli.theory.quarks import BareQuark
from tadcli.theory.twist import Twist

SIZE = (8, 8, 8, 8)
# The coupling and clover term of the CLS ensembles at a = 0.066 fm.
BETA, KAPPA, CSW = 5.3, 0.136, 1.90952
TARGET = 2
_THERMALISE, _PER_ROUND = 30, 10


def rows(program: Path, rounds: int) -> list[Row]:
    """`program` is openQCD's qcd1, built for one process and 8⁴."""
    field = GaugeField(Layout(SIZE, Twist(0)))
    quark = BareQuark("clover", 2, 1 / (2 * KAPPA) - 4, clover=(CSW, CSW))
    weight, state = Weight(named_action("wilson").weighted(), BETA, (quark,)), UpdateState()
    algorithm = Algorithm("hmc", hmc=HmcSettings(length=1.0, integrator="omelyan2"))
    update = algorithm.start(field, weight, 1, state)
    numbers = iter(range(_THERMALISE + rounds * _PER_ROUND))
    for _ in range(_THERMALISE):
        update.update(next(numbers))
        update.adapt()

    runs: dict[str, list[Trajectories]] = {"tadcli": [], "openQCD": []}
    for _ in range(rounds):
        start = list(field.timeslices())
        runs["tadcli"].append(timed_trajectories(field, update, state, islice(numbers, _PER_ROUND)))
        (chosen,) = state["determinants"]
        keys = "preconditioning_masses", "action_residual", "force_residual"
        setup = CloverRun(BETA, KAPPA, CSW, 1.0, state["steps"], *(chosen[key] for key in keys))
        write = partial(write_field, format="openqcd", info=FieldInfo(SIZE), timeslices=start)
        runs["openQCD"].append(openqcd_trajectories(program, setup, _PER_ROUND, write))
    seconds = {code: fmean(run.seconds for run in each) for code, each in runs.items()}
    return [
        {
            "code": code,
            "steps": state["steps"],
            "acceptance": acceptance(each),
            "plaquette": f"{fmean(run.plaquette for run in each):.4f}",
            "seconds": seconds[code],
        }
        | (
            {"ratio": seconds["openQCD"] / seconds[code], "target": TARGET}
            if code == "tadcli"
            else {}
        )
        for code, each in runs.items()
    ]
