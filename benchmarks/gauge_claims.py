"""The paper's claims on gauge fixing: that four twists gain a factor of ten, and acceleration more.

Symanzik at χ = 2 on 8³×16, with each algorithm at its default tolerance.
"""

import time
from itertools import product

import numpy as np

from tadcli.gauge.landau import LandauGauge, Settings
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.simulation.heatbath import Heatbath
from tadcli.storage.results import Row
from tadcli.theory.actions import named_action
from tadcli.theory.twist import Twist

#: β with its self-consistent u_s.
COUPLINGS = (6.0, 0.88), (30.0, 0.982)
_THERMALISE, _INTERVAL = 30, 3


def rows(fields: int = 3) -> list[Row]:
    found = []
    for (beta, u_s), twist in product(COUPLINGS, (2, 3, 4)):
        field = GaugeField(Layout((8, 8, 8, 16), Twist(twist)))
        updater = Heatbath(field, named_action("symanzik", 2.0).weighted(u_s), beta, 2, key=1)
        costs: dict[tuple[str, bool], list[tuple[float, float]]] = {}
        for number in range(1, _THERMALISE + fields * _INTERVAL + 1):
            updater.update(number)
            if number <= _THERMALISE or number % _INTERVAL:
                continue
            for algorithm, accelerate in product(("cg", "steepest"), (True, False)):
                settings = Settings(
                    algorithm=algorithm, accelerate=accelerate, max_iterations=10**5
                )
                start = time.process_time()
                (copy,) = LandauGauge(field, 2.0, settings).fix()
                cost = copy.iterations, time.process_time() - start
                costs.setdefault((algorithm, accelerate), []).append(
                    cost if copy.converged else (np.nan, np.nan)
                )
        row: Row = {"β": beta, "twists": twist}
        for (algorithm, accelerate), each in costs.items():
            name = algorithm if accelerate else f"plain {algorithm}"
            row[f"{name}: iterations"], row[f"{name}: s"] = np.mean(each, axis=0).tolist()
        found.append(row)
    return found
