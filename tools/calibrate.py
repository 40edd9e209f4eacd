"""Remake tadcli/data/truncation.json from docs/results/simulations.csv.

    python -m tools.calibrate

The truncation error is a constant times the natural size of the first term left out. Each constant
is the smallest that covers every simulation, times a margin. The validation rows count only
towards the range that has been checked.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from tadcli.analysis.prediction import NoSolutionError, Prediction
from tadcli.analysis.truncation import expansion_parameter, next_term, stiffness
from tadcli.storage.results import Row
from tadcli.storage.shipped import write_shipped
from tools.simulations import compared, predict_for, simulations

MARGIN = 1.25
# At weak coupling the next term is below the noise, which must not be taken for it.
_NOISE_DEVIATIONS = 3.0
# A coupling counts as checked if this many simulations are at least as strong.
_WITNESSES = 3


def _needed(simulation: Row, prediction: Prediction) -> Iterator[float]:
    """For each factor, the constant at which the error reaches the far end of the simulation's."""
    solution = prediction.solution
    others, unit = solution.errors(np.zeros(2)), solution.response(next_term(prediction))
    for u in compared(simulation):
        deviation = abs(simulation[u] - solution.parameters[u])
        noise = simulation[f"{u}_err"]
        is_resolved = deviation - others[u] > _NOISE_DEVIATIONS * noise
        yield is_resolved * (deviation + noise - others[u]) / unit[u]


def _predicted(role: str, order: int, bare: bool) -> list[tuple[Row, Prediction]]:
    """The simulations for which there is a solution at this order."""
    pairs = []
    for simulation in simulations(role):
        with suppress(NoSolutionError):
            pairs.append((simulation, predict_for(simulation, bare, order)))
    return [pair for pair in pairs if pair[1].solution.series.order == order]


def _calibrated(order: int, bare: bool) -> Row:
    pairs = _predicted("calibration", order, bare)
    predictions = [prediction for _, prediction in pairs + _predicted("validation", order, bare)]
    reached = sorted(map(expansion_parameter, predictions))[-_WITNESSES]
    return {
        "order": order,
        "bare": bare,
        "constant": round(MARGIN * max(max(_needed(*pair)) for pair in pairs), 2),
        "largest_y": math.ceil(1e3 * reached) / 1e3,
        "least_stiffness": math.floor(100 * min(map(stiffness, predictions))) / 100,
        "largest_chi": round(max(p.action.chi for p in predictions), 1),
        "most_colours": max(p.action.colours for p in predictions),
        "simulations": len(pairs),
    }


def calibration_rows() -> list[Row]:
    return [_calibrated(order, bare) for order, bare in product((2, 3), (True, False))]


if __name__ == "__main__":
    write_shipped("truncation", calibration_rows(), "python -m tools.calibrate")
