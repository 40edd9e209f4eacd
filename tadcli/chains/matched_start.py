"""A start for a chain with quarks, whose trajectories are too dear to spend on thermalising.

All ranks must call.
"""

from collections.abc import Sequence
from itertools import count, islice

from tadcli.lattice.field import GaugeField
from tadcli.observables.loops import PLAQUETTES, LoopMeter
from tadcli.simulation.heatbath import Heatbath
from tadcli.theory.actions import Loop

_STAGES, _UPDATES_PER_STAGE = 8, 4
# Near the crossover 1 − P falls as about the third power of β.
_STEEPEST_POWER = 3
# A quenched field with the spacing of one with light quarks has about this share of its 1 − P.
_SMOOTHER = 0.82
# These sweeps are repeated from the smooth field, until their β gives the plaquette.
_ROUGHENING_SWEEPS, _BISECTIONS, _LARGEST_ROUGHENING = 2, 9, 2.0


def match_plaquette(field: GaugeField, weights: Sequence[Loop], plaquette: float, key: int) -> None:
    """Run the heatbath without the quarks, until the spatial plaquette is about this.

    At one plaquette, quarks leave the long modes much smoother, and those relax slowest. So the
    field is thermalised at a weaker coupling, and a few sweeps then roughen only its short modes.
    """
    meter, scale, numbers = LoopMeter(field.layout, PLAQUETTES), 1.2, count()

    def deficit() -> float:
        """1 − P, over the one that is wanted."""
        return (1 - meter(field)["plaquette_ss"]) / (1 - plaquette)

    for _ in range(_STAGES):
        heatbath = Heatbath(field, weights, scale, 2, key)
        for number in islice(numbers, _UPDATES_PER_STAGE):
            heatbath.update(number)
        scale *= (deficit() / _SMOOTHER) ** (1 / _STEEPEST_POWER)
    smooth, first, factor = field.links.data.copy(), next(numbers), _LARGEST_ROUGHENING
    for _ in range(_BISECTIONS):
        factor **= 0.5
        scale = scale * factor if deficit() > 1 else scale / factor
        field.links.data[:] = smooth
        heatbath = Heatbath(field, weights, scale, 0, key)
        for number in range(first, first + _ROUGHENING_SWEEPS):
            heatbath.update(number)
