"""The algorithms that any chain can run on, and the interface of an update.

A new one is a subclass of `Update`, a function that starts it, and an entry in `UPDATES`. Its
module is imported only when it is run, so reading a card does not wait for numba.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any, NamedTuple

from tadcli.simulation.hmc.settings import HmcSettings
from tadcli.theory.actions import Loop
from tadcli.theory.quarks import BareQuark

#: Each name on a card, with the function that takes the arguments of `Algorithm.start`.
UPDATES = {
    "heatbath": "tadcli.simulation.heatbath:start",
    "single-heatbath": "tadcli.simulation.single_heatbath:SingleHeatbath",
    "langevin": "tadcli.simulation.langevin:start",
    "hmc": "tadcli.simulation.hmc.update:start",
}

#: What an update carries from one step to the next besides the field. It is stored as JSON.
UpdateState = dict[str, Any]


class Weight(NamedTuple):
    """Fields are drawn with exp((β/N) Σ c_W Re Tr W), times the quarks' determinants."""

    loops: Sequence[Loop]
    beta: float
    quarks: tuple[BareQuark, ...] = ()


class Update(ABC):
    """Moves the field that it was started on. All ranks must call."""

    @abstractmethod
    def update(self, number: int) -> None:
        """One step, whose random numbers depend on `number` and not on earlier calls."""

    def adapt(self) -> None:  # noqa: B027
        """Called after each step of thermalisation, when settings in its state may change."""

    def diagnostics(self) -> dict[str, float]:
        """Columns about the latest steps, to be stored and averaged with a measurement."""
        return {}


@dataclass(frozen=True)
class Algorithm:
    """An entry of `UPDATES` with its settings.

    `step` is Langevin's dτ, and `trajectory` about the length of one unless `hmc` fixes it.
    """

    name: str = "heatbath"
    overrelaxation: int = 4
    step: float | None = None
    hmc: HmcSettings = field(default_factory=HmcSettings)
    trajectory: float = 1.0

    def start(self, field: Any, weight: Weight, key: int, state: UpdateState) -> Update:
        """An update of a `GaugeField`. It changes `state` in place, which is empty at first."""
        return resolve_name(UPDATES[self.name])(self, field, weight, key, state)
