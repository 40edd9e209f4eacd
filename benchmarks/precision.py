"""The time to a given error on u_s, which is what the simulation's defaults are chosen by.

Symanzik at χ = 2 and β = 9 on 6³×12 with four twists, on one thread, with warm starts.
"""

import time
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from tadcli.gauge.landau import LandauGauge, Settings
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.simulation.heatbath import Heatbath
from tadcli.simulation.langevin import Langevin, default_step
from tadcli.statistics.autocorrelation import estimate
from tadcli.storage.results import Row
from tadcli.theory.actions import named_action
from tadcli.theory.twist import Twist

SIZE, BETA, CHI = (6, 6, 6, 12), 9.0, 2.0
LOOPS = named_action("symanzik", CHI).weighted(u_s=0.931)
GOAL = 1e-5
_THERMALISE, _LANGEVIN_INTERVAL = 50, 10


def _chain_row(
    name: str, make: Callable[[GaugeField], Heatbath | Langevin], interval: int, length: int
) -> Row:
    field = GaugeField(Layout(SIZE, Twist(4)))
    updater, gauge = make(field), LandauGauge(field, CHI)
    links, seconds = [], []
    for measurement in range(_THERMALISE + length):
        start = time.process_time()
        for number in range(measurement * interval, (measurement + 1) * interval):
            updater.update(number)
        links.append(gauge.fix(warm=True)[0].u_s)
        seconds.append(time.process_time() - start)
    mean = estimate(links[_THERMALISE:])
    # The lower decile is the time of a measurement that nothing else disturbed.
    total = length * float(np.quantile(seconds, 0.1)) * (mean.error / GOAL) ** 2
    error = total * 2 * mean.observable.ddvalue / mean.error
    return {
        "update": name,
        "interval": interval,
        "τ_int": mean.tau,
        "seconds to ±1e-5": total,
        "±": error,
    }


def update_rows(length: int = 1500) -> list[Row]:
    rows = []
    for sweeps, interval in ((0, 1), (1, 1), (2, 1), (4, 1), (2, 2), (8, 1)):
        heatbath = partial(Heatbath, loops=LOOPS, beta=BETA, overrelaxation=sweeps, key=1)
        rows.append(_chain_row(f"heatbath + {sweeps} overrelaxation", heatbath, interval, length))
    step = default_step(LOOPS, BETA, 3)
    langevin = partial(Langevin, loops=LOOPS, beta=BETA, step=step, key=1)
    return [*rows, _chain_row(f"Langevin, dτ = {step}", langevin, _LANGEVIN_INTERVAL, length)]


def gauge_rows(fields: int = 20) -> list[Row]:
    """What a looser tolerance saves and costs, with and without warm starts."""
    field = GaugeField(Layout(SIZE, Twist(4)))
    updater = Heatbath(field, LOOPS, BETA, 2, key=1)
    ways = list(product((1e-14, 1e-11, 1e-8), (False, True)))
    exact, *gauges = (
        LandauGauge(field, CHI, Settings(tolerance=each)) for each, _ in [(1e-22, False), *ways]
    )
    found = []
    for number in range(_THERMALISE + fields):
        updater.update(number)
        if number >= _THERMALISE - 1:
            link = exact.fix()[0].u_s
            copies = [
                gauge.fix(warm=warm)[0] for gauge, (_, warm) in zip(gauges, ways, strict=True)
            ]
            found.append([(copy.iterations, abs(copy.u_s - link)) for copy in copies])
    iterations, errors = np.transpose(found[1:])
    return [
        {
            "tolerance": tolerance,
            "start": "warm" if warm else "cold",
            "iterations": count.mean(),
            "largest error of u_s": error.max(),
        }
        for (tolerance, warm), count, error in zip(ways, iterations, errors, strict=True)
    ]
