"""Released ways to run and measure chains, which took a card."""

from typing import Any

from tadcli.card.sections.simulation import GaugefixSection
from tadcli.gauge.landau import LandauGauge
from tadcli.lattice.field import GaugeField
from tadcli.observables.link import LandauLink
from tadcli.observables.meters import Conditions, Measurement, MeterSettings


def landau_gauge(
    field: GaugeField, chi: float, section: GaugefixSection, **options: Any
) -> LandauGauge:
    return LandauGauge(field, chi, section.settings(), **options)


class MeanLinkMeter:
    def __init__(self, field: GaugeField, section: GaugefixSection) -> None:
        self._meter = LandauLink(field, MeterSettings(section.settings()))
        self.gauge = self._meter.gauge

    def __call__(self, chi: float, update: int) -> Measurement:
        return self._meter(Conditions(chi, update))
