"""Remake tadcli/data/truncation.json from docs/results/simulations.csv and the atlas.

    python -m tools.calibrate

The truncation error is a constant times the natural size of the first term left out. Each constant
is the smallest that covers every calibrating simulation and every point of the atlas, times a
margin. The validation rows count only towards the range that has been checked.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from tadcli.prediction.from_series import solved_at
from tadcli.series.self_consistent import NoSolutionError, Prediction
from tadcli.series.truncation import expansion_parameter, next_term, stiffness
from tadcli.storage.results import Row
from tadcli.storage.shipped import read_shipped, write_shipped
from tadcli.theory.actions import named_action
from tools.simulations import RESOURCES, compared, simulations, theory_of

MARGIN = 1.25
_FACTORS = ("u_s", "u_t")
# At weak coupling the next term is below the noise, which must not be taken for it.
_NOISE_DEVIATIONS = 3.0
# A coupling counts as checked if this many simulations are at least as strong.
_WITNESSES = 3


def _needed(simulation: Row, prediction: Prediction) -> Iterator[float]:
    """For each factor, the constant at which the error reaches the far end of the simulation's."""
    solution = prediction.solution
    others, unit = (
        solution.errors(np.zeros(2))._asdict(),
        solution.response(next_term(prediction))._asdict(),
    )
    for u in compared(simulation):
        deviation = abs(simulation[u] - getattr(solution.parameters, u))
        noise = simulation[f"{u}_err"]
        is_resolved = deviation - others[u] > _NOISE_DEVIATIONS * noise
        yield is_resolved * (deviation + noise - others[u]) / unit[u]


def _as_simulation(point: Row) -> Row:
    """A point of the atlas, with the columns of simulations.csv."""
    u_s, u_t = point["u_s"], point["u_t"]
    errors = {f"{u}_err": math.hypot(point[f"{u}_err"], point[f"{u}_volume"]) for u in _FACTORS}
    couplings = {"beta": point["beta0"] / (u_s**3 * u_t), "chi0": point["chi"] * u_t / u_s}
    return point | errors | couplings | {"unit_u_t": 0}


def _predicted(runs: Iterable[Row], order: int, bare: bool) -> list[tuple[Row, Prediction]]:
    """The simulations for which there is a solution at this order."""
    pairs = []
    for simulation in runs:
        with suppress(NoSolutionError):
            pairs.append((simulation, solved_at(order, theory_of(simulation, bare), RESOURCES)))
    return pairs


def _calibrated(order: int, bare: bool) -> Row:
    pairs, held_out = (
        _predicted(simulations(role), order, bare) for role in ("calibration", "validation")
    )
    predictions = [prediction for _, prediction in pairs + held_out]
    # The series of an action with formulas always comes with a warning that it is unchecked.
    # The coarse points lie beyond the range in which the bound is said to be checked.
    points = [it for it in read_shipped("atlas") if not it.get("coarse")]
    points = [it for it in points if not named_action(it["action"]).formulas]
    pairs += _predicted(map(_as_simulation, points), order, bare)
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
