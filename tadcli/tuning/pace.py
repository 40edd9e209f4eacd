"""How a round updates and settles, how often it measures, and how closely it fixes the gauge."""

from typing import NamedTuple

import numpy as np

from tadcli.series.boosted import Array
from tadcli.tuning.target import Round, Target


class Pace(NamedTuple):
    """Gauge fixing is dear, so a link is measured seldom, and a plaquette at every update."""

    #: Updates between measurements.
    interval: int
    #: Measurements in a pilot round, and the fewest behind an answer.
    in_pilot_round: int
    fewest: int
    #: The largest share of the precision that the volume may take.
    volume_share: float
    #: Updates before the first measurement on a new lattice, and after a change of the factors.
    after_start: int = 50
    after_change: int = 10


# By whether links are measured, and whether there are quarks. Where a lattice is about to
# deconfine, half of the link's variance lasts for some 60 updates, and a run has to be much longer
# than that to notice it. With quarks a larger lattice costs most, so the volume gets more room.
_PACES = {
    (True, False): Pace(16, 8, 32, 0.6),
    (False, False): Pace(1, 20, 80, 0.35),
    (True, True): Pace(3, 8, 32, 0.8, 20, 5),
    (False, True): Pace(1, 20, 80, 0.7, 20, 5),
}
# Below this y no lattice that is used is near deconfinement, and the link relaxes ever faster.
_CROSSOVER_Y, _SHORTEST_INTERVAL = 0.11, 4
# The tolerance of a link, as a share of the precision and of 1 − u.
_OF_PRECISION, _OF_DEFICIT = 0.05, 1e-3
# Single precision moves a factor by about 1e-7. It is used where errors are a hundred times that.
_SINGLE_FROM_PRECISION, _SINGLE_FROM_DEFICIT = 2e-5, 0.02


def pace_of(target: Target, factors: Array) -> Pace:
    pace = _PACES["landau" in target.places, bool(target.theory.quarks)]
    if pace.interval <= _SHORTEST_INTERVAL:
        return pace
    share = min(target.expansion_parameter(factors) / _CROSSOVER_Y, 1) ** 3
    return pace._replace(interval=max(round(share * pace.interval), _SHORTEST_INTERVAL))


def link_tolerance(factors: Array, precision: float) -> float:
    deficit = max(np.abs(1 - factors).max(), 1e-10)
    return float(f"{min(_OF_PRECISION * precision, _OF_DEFICIT * deficit):.1g}")


def choose_update(target: Target, new: Round, precision: float) -> None:
    """Give a round the fastest update that has no step error."""
    # Imported late, as a run that is already precise enough need not wait for numba.
    from tadcli.simulation.ordering import suits_heatbath

    factors = np.array(new.factors)
    if target.theory.quarks or not suits_heatbath(target.weights(factors), new.size):
        new.algorithm = "hmc"
    else:
        is_rough = np.abs(1 - factors).max() >= _SINGLE_FROM_DEFICIT
        new.is_single = bool(is_rough and precision >= _SINGLE_FROM_PRECISION)
