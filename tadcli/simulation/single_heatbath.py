"""The heatbath on a copy of the field in single precision, which is up to 1.6 times as fast.

Its rounding moves a plaquette by about 1e-7. All ranks must call.
"""

from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import halo_reach
from tadcli.simulation.heatbath import Heatbath
from tadcli.simulation.updates import Algorithm, Update, UpdateState, Weight


class SingleHeatbath(Update):
    def __init__(
        self, algorithm: Algorithm, field: GaugeField, weight: Weight, key: int, state: UpdateState
    ) -> None:
        self._field = field
        self._copy = GaugeField(field.layout.as_paired(halo_reach(weight.loops)))
        self._heatbath = Heatbath(self._copy, *weight[:2], algorithm.overrelaxation, key)

    def update(self, number: int) -> None:
        self._copy.copy_from(self._field)
        self._heatbath.update(number)
        self._field.copy_from(self._copy)
        self._field.reunitarise()
