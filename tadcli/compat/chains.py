"""Released ways to run and measure chains, which took a card."""

from pathlib import Path
from typing import Any

from tadcli.card import Card
from tadcli.card.sections.simulation import GaugefixSection
from tadcli.chains import duration, running, starting
from tadcli.chains.recipe import ChainState, FinishedChain, Recipe
from tadcli.gauge.landau import LandauGauge
from tadcli.lattice.field import GaugeField
from tadcli.observables.link import LandauLink
from tadcli.observables.meters import Conditions, Measurement, MeterSettings
from tadcli.stages.common.chains import chain_setup
from tadcli.stages.common.job import Job
from tadcli.storage.fields import FieldFile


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


def run_chains(
    card: Card, recipes: list[Recipe], starts: list[ChainState], job: Job
) -> list[FinishedChain]:
    return running.run_chains(chain_setup(card), recipes, starts, job)


def announce_duration(
    card: Card, recipes: list[Recipe], starts: list[ChainState], job: Job
) -> None:
    duration.announce_duration(chain_setup(card), recipes, starts, job)


def open_start_file(path: Path, card: Card) -> FieldFile:
    return starting.open_start_file(path, chain_setup(card), card.action.colours)


def first_progress(card: Card, recipes: list[Recipe], job: Job) -> list[ChainState]:
    return starting.first_states(chain_setup(card), recipes, job)
