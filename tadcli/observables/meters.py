"""The observables that any command can measure, and the interface of their meters.

A new one is a subclass of `Meter` and an entry in `OBSERVABLES`. Its module is imported only when
it is measured, so reading a card does not wait for numba.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pkgutil import resolve_name
from typing import Any, NamedTuple

from tadcli.gauge.settings import LinkSettings
from tadcli.theory.quarks import Quark

#: Each name on a card, with its meter. They are measured in this order.
OBSERVABLES = {
    "plaquette": "tadcli.observables.loops:Plaquettes",
    "rectangle": "tadcli.observables.loops:Rectangles",
    "polyakov": "tadcli.observables.polyakov:PolyakovLines",
    "link": "tadcli.observables.link:LandauLink",
}

#: Values by their column's name, with NaN for one that could not be measured.
Measurement = dict[str, float]


@dataclass(frozen=True)
class MeterSettings:
    """The user's choices, under the name of the observable that reads them."""

    link: LinkSettings = field(default_factory=LinkSettings)

    def by_card_section(self, names: Sequence[str]) -> dict[str, dict[str, Any]]:
        """The settings that decide the values of these observables."""
        sections = {name: asdict(getattr(self, name)) for name in names if hasattr(self, name)}
        if link := sections.pop("link", None):
            # A field that needs more iterations is left out, and changes no other.
            del link["max_iterations"]
            sections["gaugefix"] = link
        return sections


class Conditions(NamedTuple):
    """What a field was made with: the rescaled χ and the quarks. `number` tells fields apart."""

    chi: float = 1.0
    number: int = 0
    quarks: tuple[Quark, ...] = ()


class Meter(ABC):
    """Measures whatever its `GaugeField` holds, and never changes it. All ranks must call."""

    #: Whether a measurement can take much longer than an update, so that a stop cannot wait for it.
    is_slow = False
    #: The `MatrixField`s that it keeps from one measurement to the next, for a chain's checkpoint.
    kept: Sequence[Any] = ()

    def __init__(self, field: Any, settings: MeterSettings) -> None:
        self.field, self.settings = field, settings

    @abstractmethod
    def __call__(self, conditions: Conditions) -> Measurement: ...


def meters(names: Sequence[str], field: Any, settings: MeterSettings) -> dict[str, Meter]:
    """A meter of a `GaugeField` for each name, in the order of `OBSERVABLES`."""
    chosen = {name: home for name, home in OBSERVABLES.items() if name in names}
    return {name: resolve_name(home)(field, settings) for name, home in chosen.items()}
