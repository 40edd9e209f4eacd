"""Released ways to run and measure chains, which took a card."""

from collections.abc import Sequence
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
from tadcli.prediction.sources import Guess
from tadcli.simulation.langevin import default_step, relative_bias
from tadcli.simulation.ordering import suits_heatbath
from tadcli.stages.common.chains import chain_setup
from tadcli.stages.common.job import Job
from tadcli.stages.tune import tuned
from tadcli.storage.fields import FieldFile
from tadcli.theory.actions import Loop
from tadcli.theory.coupling import Coupling
from tadcli.tuning.report import Tuned
from tadcli.tuning.target import Target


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


def step_for(
    weights: Sequence[Loop], size: Sequence[int], colours: int, largest_bias: float
) -> float | None:
    """None if the heatbath can treat the loops, and else a Langevin step with this bias."""
    if suits_heatbath(weights, size):
        return None
    step = default_step(weights, 1.0, colours)
    excess = relative_bias(step, weights, 1.0, colours) / largest_bias
    return float(f"{step / max(excess, 1) ** (1 / 3):.2g}")


def tuned_factors(card: Card, job: Job, coupling: Coupling, guess: Guess) -> Tuned:
    target = Target(guess.action, coupling, guess.series)
    return tuned(card, job, target, target.of_pair(guess.u), guess.error)
