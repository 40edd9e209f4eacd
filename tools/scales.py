"""Make tadcli/data/scales.json: the spacings and anisotropies behind `predict --spacing`.

python -m tools.scales [FOLDER] [--only wilson/none xi=1]

Each run is a plain chain at the couplings that the table so far predicts for a spacing and a ξ_R.
It need not meet them, as the table takes it for what it measures. Cheap runs are repeated.
"""

import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from tadcli.errors import ConvergenceError
from tadcli.observables.flow.observable import FlowCurves
from tadcli.observables.flow.settings import FlowSettings, time_past
from tadcli.observables.meters import MeterSettings
from tadcli.prediction.resources import Resources
from tadcli.prediction.scales.families import Family, family_of
from tadcli.prediction.scales.guess import theory_for
from tadcli.prediction.scales.table import TABLE, place_of
from tadcli.prediction.sources import best_answer
from tadcli.series.self_consistent import NoSolutionError
from tadcli.series.weak_coupling import one_loop_eta
from tadcli.stages.common.job import Job
from tadcli.storage.results import Row
from tadcli.theory.actions import BUILT_IN, named_action
from tadcli.theory.aim import Aim
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.scale import usual_w0_fm
from tadcli.tuning.spacing.readings import USUAL_RESPONSE, Reading, read
from tadcli.tuning.spacing.runs import Run, box_for, held_at, interval_for
from tools.tables_of_runs import fill, rounded

#: In fm, with the fields of a run. Each is about the finest that its box allows.
SPACINGS = {
    (0.3, "potential"): 240,
    (0.25, "potential"): 160,
    (0.246, "flow"): 60,
    (0.187, "flow"): 50,
    (0.149, "flow"): 40,
    (0.107, "flow"): 24,
    (0.082, "flow"): 20,
}
ANISOTROPIES = 1, 2, 3.5, 6
_ANISOTROPIC = "wilson", "symanzik", "luscher-weisz"
# How much sooner a family's runs come than their cost says.
_PRIORITY = {Family("wilson", "none"): 2, Family("symanzik", "plaquette"): 3}
_REPEATS, _PILOT_FIELDS, _MOST_PILOTS = 3, {"flow": 3, "potential": 30}, 4
# A pilot is near enough within these factors of the w0 and the ξ_R that are aimed for.
_NEAR = np.log([1.12, 1.15])
# The default seed is left for checks of the table.
_SEED = 1000
_W0_FM = usual_w0_fm(False)


class Point(NamedTuple):
    family: Family
    spacing: float
    yardstick: str
    xi_r: float
    repeat: int = 0

    def __str__(self) -> str:
        aim = f"a={self.spacing:g} xi={self.xi_r:g} {self.yardstick}"
        return f"{'/'.join(self.family)} {aim} repeat={self.repeat}"

    def is_of(self, row: Row) -> bool:
        keys = "action", "tadpole", "aimed_spacing", "yardstick", "aimed_xi_r", "repeat"
        return tuple(row.get(key) for key in keys) == (*self.family, *self[1:])

    @property
    def interval(self) -> int:
        """Long modes relax more slowly as ξ_R grows, and the flow then costs more than updates."""
        return round(interval_for(_W0_FM / self.spacing) * self.xi_r**0.5)

    @property
    def cost(self) -> float:
        """About the core-seconds. The flow's steps shrink as ξ_R grows."""
        w0, fields = _W0_FM / self.spacing, SPACINGS[self.spacing, self.yardstick]
        updates = self.interval * (0.4 if self.family.name == "wilson" else 1.2)
        steps = 8 + (w0 + 0.3) ** 2 * (3 + self.xi_r**2) if self.yardstick == "flow" else 5
        links = 4 * math.prod(box_for(w0, self.xi_r))
        return 1e-6 * links * ((fields + 20) * updates + (fields + 10) * 0.4 * steps)


def points() -> list[Point]:
    """By cost. Neighbouring runs tell much the same, so a third of them go well ahead."""
    schemes = "none", "plaquette", "landau"
    actions = (named_action(name, tadpole=it) for name in BUILT_IN for it in schemes)  # type: ignore[arg-type]
    families = dict.fromkeys(filter(None, map(family_of, actions)))
    ranks = {}
    for (i, family), (j, spacing), (k, xi) in product(
        enumerate(families), enumerate(SPACINGS), enumerate(ANISOTROPIES)
    ):
        for repeat in range(_REPEATS * (xi == 1 or family.name in _ANISOTROPIC)):
            point = Point(family, *spacing, xi, repeat)
            # A fine or very anisotropic lattice has fewer neighbours to stand in for it.
            worth = _PRIORITY.get(family, 1) * xi * (0.25 / min(point.spacing, 0.25)) ** 2
            ranks[point] = point.cost / worth * 8**repeat * (5 if (i + j + k) % 3 else 1)
    return sorted(ranks, key=ranks.__getitem__)


def _run_for(point: Point, aimed: np.ndarray, job: Job) -> Run:
    """At the couplings that are predicted for these log w0 and log ξ_R."""
    (w0, xi), resources = np.exp(aimed).tolist(), Resources(job)
    any_coupling = CoupledAction(point.family.action(), Coupling(1.0, 1.0, False, False))
    try:
        theory = theory_for(Aim(any_coupling, _W0_FM / w0, xi), _W0_FM, resources)
    except NoSolutionError as cause:
        raise ConvergenceError(str(cause)) from None
    theory = held_at(theory, best_answer(theory, resources).u, decimals=4)
    if not theory.has_stable_vacuum((1, 1)):
        raise ConvergenceError("the vacuum is unstable")
    flow = FlowSettings(xi_guess=None if theory.has_one_factor else point.xi_r, tolerance=1e-4)
    box = box_for(_W0_FM / point.spacing, point.xi_r)
    meters, seed = MeterSettings(flow=flow), _SEED + point.repeat
    return Run(theory, (), box, point.interval, (point.yardstick,), meters, seed)


def _pilot(point: Point, job: Job) -> tuple[Run, Reading, float]:
    """A short run near the aim, what it shows, and d log w0/d log ξ_w of the flow."""
    wanted, run = np.log([_W0_FM / point.spacing, point.xi_r]), None
    aimed = wanted.copy()
    for _ in range(_MOST_PILOTS):
        run = _run_for(point, aimed, job).following(run, job.out)
        series = run.simulate(_PILOT_FIELDS[point.yardstick], job.out, job).progress.series
        reading = read(run, series, USUAL_RESPONSE)
        # Where no scale is seen, the lattice is too fine for its box.
        misses = np.nan_to_num(reading.values[:2] - wanted, nan=0.2)
        # The anisotropy of so few fields says little.
        if abs(misses[0]) < _NEAR[0] and abs(misses[1]) < 2 * _NEAR[1]:
            break
        aimed -= misses * [1, 0.3]
    else:
        raise ConvergenceError("its pilot runs have not come near")
    if point.yardstick != "flow" or run.theory.has_one_factor:
        return run, reading, 0.0
    curves = FlowCurves(series, run.meters.flow)
    w0 = [each.w0_over_a for each in curves.of_each_flow(curves.samples.mean(axis=0))]
    return run, reading, np.polyfit(np.log(curves.anisotropies), np.log(w0), 1)[0]


def measured_row(point: Point, job: Job) -> Row:
    pilot, rough, w0_slope = _pilot(point, job)
    theory, latest = (
        pilot.theory,
        time_past(1.05 * max(math.exp(rough.values[0]), _W0_FM / point.spacing)),
    )
    flow = replace(pilot.meters.flow, xi_guess=None, xi_flow=point.xi_r, t_max=latest)
    run = replace(pilot, meters=MeterSettings(flow=flow)).following(pilot, job.out)
    fields = SPACINGS[point.spacing, point.yardstick]
    reading = read(run, run.simulate(fields, job.out, job).progress.series, rough.response)
    if not reading.is_complete:
        raise ConvergenceError("the run does not show the scale")
    # The flow had the ξ_w that was aimed for, and w0 is defined at the ξ_R that it has found.
    to_own_xi = np.eye(4)
    to_own_xi[0, 1] = w0_slope
    logs = to_own_xi @ reading.values - [w0_slope * math.log(point.xi_r), 0, 0, 0]
    errors = np.sqrt(np.diag(to_own_xi @ reading.covariance @ to_own_xi.T))
    u = theory.in_action((1, 1))
    numbers: Row = {}
    for name, value, error in zip(
        ("w0", "xi_r", "plaquette_ss", "plaquette_st"), np.exp(logs), errors, strict=True
    ):
        numbers |= {name: 1 - value if "plaq" in name else value, f"{name}_err": value * error}
    place = place_of(theory, u, one_loop_eta(theory.at(u), (), job) or 0.0)._asdict()
    aim = {"aimed_spacing": point.spacing, "aimed_xi_r": point.xi_r, "yardstick": point.yardstick}
    labels = {key: place.pop(key) for key in ("action", "tadpole")} | aim | {"repeat": point.repeat}
    numbers = {"beta": theory.coupling.beta, "u_s": u[0], "u_t": u[1]} | place | numbers
    return labels | rounded(numbers) | {"lattice": "x".join(map(str, run.size)), "fields": fields}


if __name__ == "__main__":
    fill(TABLE, __doc__, points(), measured_row)
