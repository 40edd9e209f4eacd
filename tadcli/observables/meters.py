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
from tadcli.observables.flow.settings import FlowSettings
from tadcli.observables.summary import Ensemble, Series, Summary, spacing
from tadcli.runtime.sharing import FIELD_COPIES, require_room
from tadcli.runtime.workspace import Workspace
from tadcli.theory.quarks import BareQuark, Quark

#: Each name on a card, with its meter. They are measured in this order.
OBSERVABLES = {
    "plaquette": "tadcli.observables.loops:Plaquettes",
    "rectangle": "tadcli.observables.loops:Rectangles",
    "polyakov": "tadcli.observables.polyakov:PolyakovLines",
    "link": "tadcli.observables.link:LandauLink",
    "loops": "tadcli.observables.wilson_loops:WilsonLoops",
    "potential": "tadcli.observables.potential.observable:Potential",
    "flow": "tadcli.observables.flow.observable:Flow",
    "pion": "tadcli.observables.pion:Pion",
}

#: Values by their column's name, with NaN for one that could not be measured. An array is a
#: nested list, and reaches the result only through its meter's `summary`.
Measurement = dict[str, Any]


@dataclass(frozen=True)
class LoopSettings:
    """The longest sides of the Wilson loops, in space and in time."""

    loop_size: tuple[int, int] = (4, 4)


@dataclass(frozen=True)
class MeterSettings:
    """The user's choices, under the name of the observable that reads them."""

    link: LinkSettings = field(default_factory=LinkSettings)
    loops: LoopSettings = field(default_factory=LoopSettings)
    flow: FlowSettings = field(default_factory=FlowSettings)
    #: It turns a scale into a spacing, and changes no measurement.
    w0_fm: float | None = None

    def by_card_section(self, names: Sequence[str]) -> dict[str, dict[str, Any]]:
        """The settings that decide the values of these observables."""
        sections = {name: asdict(getattr(self, name)) for name in names if hasattr(self, name)}
        if link := sections.pop("link", None):
            # A field that needs more iterations is left out, and changes no other.
            del link["max_iterations"]
            sections["gaugefix"] = link
        if loops := sections.pop("loops", None):
            sections["measure"] = loops
        return sections


class Conditions(NamedTuple):
    """What a field was made with: the rescaled χ and the quarks. `number` tells fields apart."""

    chi: float = 1.0
    number: int = 0
    quarks: tuple[Quark, ...] = ()
    #: Whether time is like space, so that ξ_R = 1 by symmetry.
    is_isotropic: bool = True
    #: The quarks' Dirac operators, if an observable needs them.
    bare_quarks: tuple[BareQuark, ...] = ()


class Meter(ABC):
    """Measures whatever its `GaugeField` holds, and never changes it. All ranks must call."""

    #: Whether a measurement can take much longer than an update, so that a stop cannot wait for it.
    is_slow = False
    #: The `MatrixField`s that it keeps from one measurement to the next, for a chain's checkpoint.
    kept: Sequence[Any] = ()
    #: The memory that it needs, in copies of the field, if that is more than an update's.
    field_copies = 0

    def __init__(self, field: Any, settings: MeterSettings) -> None:
        self.field, self.settings = field, settings

    @abstractmethod
    def __call__(self, conditions: Conditions) -> Measurement: ...

    @classmethod
    def summary(cls, series: Series, ensemble: Ensemble, settings: MeterSettings) -> Summary:
        """What follows from an ensemble's measurements, besides the means of its plain numbers."""
        return Summary()

    @classmethod
    def better_settings(cls, series: Series, settings: MeterSettings) -> MeterSettings | None:
        """Those with which to measure the same fields again, if that can complete the summary."""
        return None


def meter_class(name: str) -> type[Meter]:
    return resolve_name(OBSERVABLES[name])


def meters(names: Sequence[str], field: Any, settings: MeterSettings) -> dict[str, Meter]:
    """A meter of a `GaugeField` for each name, in the order of `OBSERVABLES`."""
    return {name: meter_class(name)(field, settings) for name in OBSERVABLES if name in names}


def require_room_for(names: Sequence[str], lattices: int, field_bytes: int, job: Workspace) -> None:
    """Refuse lattices on which these meters would not fit in memory. All ranks must call."""
    if copies := sum(meter_class(name).field_copies for name in names):
        require_room(lattices, field_bytes * (copies + FIELD_COPIES // 2) // FIELD_COPIES, job)


def summarised(
    names: Sequence[str], series: Series, ensemble: Ensemble, settings: MeterSettings
) -> Summary:
    """The summaries of these observables together, with the spacing that their scales give."""
    found = Summary()
    for name in filter(names.__contains__, OBSERVABLES):
        found.add(meter_class(name).summary(series, ensemble, settings))
    found.add(spacing(found.columns, ensemble, settings.w0_fm))
    return found
