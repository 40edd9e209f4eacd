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
    #: The length of a trajectory of hybrid Monte Carlo.
    trajectory: float = 1.0


# Where a lattice is about to deconfine, half of the link's variance lasts for some 60 updates, and
# a run has to be much longer than that to notice it.
_LINK, _PLAQUETTE = Pace(16, 8, 32, 0.6), Pace(1, 20, 80, 0.35)
# With quarks a larger lattice costs most, so the volume gets more room. Links, and the plaquette
# with Wilson-type quarks, follow long modes, which a longer trajectory moves further for its cost.
_STAGGERED, _WILSON_TYPE = Pace(1, 20, 80, 0.7, 20, 5), Pace(1, 12, 64, 0.7, 12, 3, 2.0)
_LINK_WITH_QUARKS = Pace(1, 8, 32, 0.8, 12, 3, 2.0)
# Below this y no lattice that is used is near deconfinement, and the link relaxes ever faster.
_CROSSOVER_Y, _SHORTEST_INTERVAL = 0.11, 4
# The tolerance of a link, as a share of the precision and of 1 − u.
_OF_PRECISION, _OF_DEFICIT = 0.05, 1e-3
# Single precision moves a factor by about 1e-7. It is used where errors are a hundred times that.
_SINGLE_FROM_PRECISION, _SINGLE_FROM_DEFICIT = 2e-5, 0.02


def pace_of(target: Target, factors: Array) -> Pace:
    has_links, quarks = "landau" in target.places, target.theory.quarks
    if quarks and has_links:
        return _LINK_WITH_QUARKS
    if quarks:
        return _STAGGERED if all(quark.is_staggered for quark in quarks) else _WILSON_TYPE
    if not has_links:
        return _PLAQUETTE
    share = min(target.expansion_parameter(factors) / _CROSSOVER_Y, 1) ** 3
    return _LINK._replace(interval=max(round(share * _LINK.interval), _SHORTEST_INTERVAL))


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
