"""A start for a chain with quarks, whose trajectories are too dear to spend on thermalising.

All ranks must call.
"""

from collections.abc import Sequence

from tadcli.lattice.field import GaugeField
from tadcli.observables.loops import PLAQUETTES, LoopMeter
from tadcli.simulation.heatbath import Heatbath
from tadcli.theory.actions import Loop

_STAGES, _UPDATES_PER_STAGE = 8, 4
# Near the crossover 1 − P falls as about the third power of β.
_STEEPEST_POWER = 3


def match_plaquette(field: GaugeField, weights: Sequence[Loop], plaquette: float, key: int) -> None:
    """Run the heatbath without the quarks, raising β until the spatial plaquette is about this."""
    meter, scale = LoopMeter(field.layout, PLAQUETTES), 1.2
    for stage in range(_STAGES):
        heatbath = Heatbath(field, weights, scale, 2, key)
        for number in range(_UPDATES_PER_STAGE):
            heatbath.update(stage * _UPDATES_PER_STAGE + number)
        scale *= ((1 - meter(field)["plaquette_ss"]) / (1 - plaquette)) ** (1 / _STEEPEST_POWER)
