"""The time to a given error on u_s, which is what the simulation's defaults are chosen by.

Symanzik at χ = 2 and β = 9 on 6³×12 with four twists, on one thread. Each kind of update gives one
chain, measured at a short interval. Longer intervals are read off it by thinning.
"""

from functools import partial

import numpy as np

from benchmarks.kernels import best_seconds
from tadcli.analysis.autocorrelation import estimate
from tadcli.gauge.landau import LandauGauge, Settings
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.simulation.heatbath import Heatbath
from tadcli.simulation.langevin import Langevin, default_step
from tadcli.storage.results import Row
from tadcli.theory.actions import named_action
from tadcli.theory.twist import Twist

SIZE, BETA, CHI = (6, 6, 6, 12), 9.0, 2.0
LOOPS = named_action("symanzik", CHI).weighted(u_s=0.931)
GOAL = 1e-5
_LANGEVIN_INTERVAL = 10


def _chain_rows(
    name: str, field: GaugeField, updater: Heatbath | Langevin, interval: int, length: int
) -> list[Row]:
    gauge, links = LandauGauge(field, CHI), []
    for number in range((length + 50) * interval):
        updater.update(number)
        if number % interval == 0 and number >= 50 * interval:
            links.append(gauge.fix()[0].u_s)
    update, fixing = best_seconds(partial(updater.update, 0), gauge.fix)
    rows = []
    for thinning in (1, 2, 4):
        means = [estimate(links[first::thinning]) for first in range(thinning)]
        error = float(np.mean([mean.error for mean in means]))
        seconds = length * (interval * update + fixing / thinning) * (error / GOAL) ** 2
        relative = 2 * means[0].observable.ddvalue / means[0].error
        rows.append(
            {
                "update": name,
                "interval": interval * thinning,
                "τ_int": float(np.mean([mean.tau for mean in means])),
                "seconds to ±1e-5": seconds,
                "±": seconds * relative,
            }
        )
    return rows


def update_rows(length: int = 2000) -> list[Row]:
    field = GaugeField(Layout(SIZE, Twist(4)))
    rows = []
    for sweeps in (0, 1, 2, 4):
        updater = Heatbath(field, LOOPS, BETA, sweeps, key=sweeps)
        rows += _chain_rows(f"heatbath + {sweeps} overrelaxation", field, updater, 1, length)
    step = default_step(LOOPS, BETA, 3)
    langevin = Langevin(field, LOOPS, BETA, step, key=9)
    return rows + _chain_rows(f"Langevin, dτ = {step}", field, langevin, _LANGEVIN_INTERVAL, length)


def gauge_rows(fields: int = 20) -> list[Row]:
    """What a looser tolerance saves and costs, and what a start from the last gauge would save."""
    field = GaugeField(Layout(SIZE, Twist(4)))
    updater = Heatbath(field, LOOPS, BETA, 2, key=1)
    tolerances = 1e-22, 1e-14, 1e-11, 1e-8, 1e-5
    gauges = [LandauGauge(field, CHI, Settings(tolerance=tolerance)) for tolerance in tolerances]
    found, warm = [], []
    for number in range(50 + fields):
        updater.update(number)
        if number >= 50:
            found.append([gauge.fix()[0] for gauge in gauges])
            # A warm start is the fixed field after one more update. The chain never sees it.
            before = field.links.data.copy()
            gauges[0].apply_to_field()
            updater.update(10**6 + number)
            warm.append(gauges[1].fix()[0].iterations)
            field.links.data[:] = before
    rows: list[Row] = [
        {
            "start": "the chain's gauge",
            "tolerance": tolerance,
            "iterations": float(np.mean([copies[i].iterations for copies in found])),
            "largest error of u_s": max(abs(copies[i].u_s - copies[0].u_s) for copies in found),
        }
        for i, tolerance in enumerate(tolerances)
        if i
    ]
    return [
        *rows,
        {
            "start": "the last field's gauge",
            "tolerance": tolerances[1],
            "iterations": float(np.mean(warm)),
        },
    ]
