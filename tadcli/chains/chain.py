"""A Markov chain that tunes its tadpole factors and measures as it goes. All ranks must call."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from tadcli.chains.recipe import ChainState, Recipe
from tadcli.chains.tuning import next_factors
from tadcli.errors import ConvergenceError
from tadcli.lattice.field import GaugeField
from tadcli.lattice.random import derive_key
from tadcli.observables.loops import PLAQUETTES, RECTANGLES, LoopMeter
from tadcli.observables.polyakov import PolyakovMeter, line_columns
from tadcli.simulation.heatbath import Heatbath
from tadcli.simulation.langevin import Langevin
from tadcli.theory.tadpole import mean_factor, plaquette_factors

REUNITARISE_EVERY = 10

Measurement = dict[str, float]
#: Given χ and the update's number, the columns `link_s`, `link_t` (NaN on failure) and any others.
LinkMeter = Callable[[float, int], Measurement]


class Chain:
    """Its whole state is the field, `progress`, and any gauge that the link meter keeps."""

    def __init__(
        self, recipe: Recipe, field: GaugeField, progress: ChainState, link_meter: LinkMeter | None
    ) -> None:
        self.recipe, self.field, self.progress = recipe, field, progress
        self._link_meter = link_meter
        rectangles = RECTANGLES if "rectangle" in recipe.observables else {}
        self._loop_meter = LoopMeter(field.layout, PLAQUETTES | rectangles)
        self._polyakov_meter = PolyakovMeter(field.layout)

    @cached_property
    def _updater(self) -> Heatbath | Langevin:
        recipe, progress = self.recipe, self.progress
        action, beta = recipe.at(progress.factors)
        loops, key = (
            action.weighted(*progress.factors),
            derive_key("update", recipe.seed, recipe.name),
        )
        if progress.step is None:
            return Heatbath(self.field, loops, beta, recipe.overrelaxation, key)
        return Langevin(self.field, loops, beta, progress.step, key)

    def advance(self) -> bool:
        """Do one update and whatever is due after it. Return whether that was a measurement."""
        progress, schedule = self.progress, self.recipe.schedule
        self._updater.update(progress.updates)
        progress.updates += 1
        if progress.updates % REUNITARISE_EVERY == 0:
            progress.largest_drift = max(progress.largest_drift, self.field.reunitarise())
        if schedule.tunes_after(progress.updates):
            self._tune()
        elif schedule.measures_after(progress.updates):
            for name, value in self._measure().items():
                progress.series.setdefault(name, []).append(None if math.isnan(value) else value)
            return True
        return False

    def _links(self) -> Measurement:
        action, _ = self.recipe.at(self.progress.factors)
        return self._link_meter(action.chi, self.progress.updates) if self._link_meter else {}

    def _measure(self) -> Measurement:
        found = {"update": self.progress.updates, **self._loop_meter(self.field)}
        if "polyakov" in self.recipe.observables:
            found |= line_columns(self._polyakov_meter(self.field))
        return found | self._links()

    def _tune(self) -> None:
        progress, recipe = self.progress, self.recipe
        by_plaquette = recipe.action.tadpole == "plaquette"
        found = self._loop_meter(self.field) if by_plaquette else self._links()
        sample = [found[name] for name in (PLAQUETTES if by_plaquette else ("link_s", "link_t"))]
        if math.isnan(sum(sample)):
            raise ConvergenceError(
                f"While tuning {recipe.name}, the field after update {progress.updates} did not "
                f"reach Landau gauge (residual {found['gauge_residual']:.1e}). "
                "Raise [gaugefix] max_iterations and run again."
            )
        progress.samples.append(sample)
        if progress.updates not in recipe.schedule.round_ends:
            return
        first, second = np.maximum(np.mean(progress.samples, axis=0), 1e-12).tolist()
        u_s, u_t = plaquette_factors(first, second) if by_plaquette else (first, second)
        if recipe.has_one_factor:
            u_s = u_t = mean_factor(u_s, u_t)
        progress.rounds.append(
            {"u_s_in": progress.u_s, "u_t_in": progress.u_t, "u_s": u_s, "u_t": u_t}
        )
        progress.samples = []
        tuned = next_factors(recipe, progress.factors, (u_s, u_t), progress.rounds)
        progress.u_s, progress.u_t = tuned
        del self._updater
