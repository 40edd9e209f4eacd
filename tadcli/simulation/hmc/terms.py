"""The gauge action and the sea quarks, as terms of the Hamiltonian. All ranks must call."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from tadcli.dirac.accuracy import Accuracy
from tadcli.dirac.determinant import Part, add_forces, determinants, for_each
from tadcli.dirac.smearing import QuarkLinks
from tadcli.lattice.field import GaugeField
from tadcli.lattice.lanes import LaneArray
from tadcli.lattice.layout import Layout
from tadcli.lattice.programs.force import fastest_force
from tadcli.lattice.programs.loop_meter import LoopMeter
from tadcli.simulation.hmc.settings import HmcSettings
from tadcli.theory.actions import Loop
from tadcli.theory.quarks import BareQuark


class GaugeTerm:
    """S = (β/N) Σ c_W Re Tr(1 − W), which is zero in the vacuum."""

    def __init__(self, layout: Layout, loops: Sequence[Loop], beta: float) -> None:
        self._beta, self._vacuum = beta, sum(weight for _, weight in loops)
        self._meter = LoopMeter(layout, {"loops": loops})
        self._staples = fastest_force(layout, loops)
        self._factor = -beta / (2 * layout.colours)

    def refresh(self, field: GaugeField, key: int, number: int) -> float:
        return self.value(field)

    def value(self, field: GaugeField) -> float:
        return self._beta * field.layout.volume * (self._vacuum - self._meter(field)["loops"])

    def force(self, links: LaneArray) -> tuple[LaneArray, float]:
        self._staples.accumulate(links)
        return self._staples.sums, self._factor


class SeaTerm:
    """All the quarks' determinants. Their forces go back through the smearing together."""

    def __init__(
        self, layout: Layout, quarks: Sequence[BareQuark], settings: HmcSettings, state: Any
    ) -> None:
        self._links = QuarkLinks(layout, quarks)
        given = {key: value for key, value in asdict(settings).items() if value is not None}
        accuracy = Accuracy(**{key: given[key] for key in Accuracy._fields if key in given})
        self._determinants = determinants(layout, self._links, quarks, state, accuracy)

    def refresh(self, field: GaugeField, key: int, number: int) -> float:
        self._links.update(field.links)
        return sum(for_each(self._determinants, lambda each: each.refresh(key, number)))

    def value(self, field: GaugeField) -> float:
        self._links.update(field.links)
        return sum(for_each(self._determinants, lambda each: each.value()))

    @property
    def has_light_part(self) -> bool:
        """Since the last `refresh`."""
        return any(each.light_count for each in self._determinants)

    def force(self, links: LaneArray, part: Part = "all") -> tuple[LaneArray, float]:
        self._links.update(links, single=True)
        add_forces(self._determinants, part=part)
        return self._links.pull_back(), 0.5

    def check(self, field: GaugeField) -> None:
        """Raise if a mass is beyond the critical one, or a determinant is negative."""
        self._links.update(field.links)
        for determinant in self._determinants:
            determinant.check()

    def adapt(self) -> None:
        """Let ranges and poles follow the latest trajectory's spectrum."""
        for determinant in self._determinants:
            determinant.adapt()

    def state(self) -> list[Any]:
        return [determinant.state() for determinant in self._determinants]
