"""A Markov chain that tunes its tadpole factors and measures as it goes. All ranks must call."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tadcli.chains.recipe import ChainState, Recipe
from tadcli.chains.tuning import DECIMALS, next_factors
from tadcli.errors import ConvergenceError
from tadcli.lattice.field import GaugeField
from tadcli.lattice.random import derive_key
from tadcli.observables.meters import Conditions, Measurement, MeterSettings, meters
from tadcli.simulation.updates import Algorithm, Update
from tadcli.storage.results import plain
from tadcli.theory.quarks import (
    SMEARED_FACTORS,
    SMEARED_PLAQUETTES,
    measured_smearing,
    smeared_factors,
)
from tadcli.theory.tadpole import MEASURED, mean_factor, measured_factors

REUNITARISE_EVERY = 10
_SMEARED = "smeared plaquette"

#: Given χ and the update's number, the columns `link_s`, `link_t` (NaN on failure) and any others.
LinkMeter = Callable[[float, int], Measurement]


class Chain:
    """Its whole state is `fields` and `progress`. A `link_meter` replaces the usual one."""

    def __init__(
        self,
        recipe: Recipe,
        field: GaugeField,
        progress: ChainState,
        link_meter: LinkMeter | None = None,
        settings: MeterSettings | None = None,
    ) -> None:
        self.recipe, self.field, self.progress = recipe, field, progress
        usual = meters(["plaquette", *recipe.observables], field, settings or MeterSettings())
        self.fields = [field, *(each for meter in usual.values() for each in meter.kept)]
        self._slow = {name for name, meter in usual.items() if meter.is_slow}
        self._meters: dict[str, Callable[[Conditions], Measurement]] = dict(usual)
        if stout := measured_smearing(recipe.quarks):
            # Imported late, as only quarks need its kernels.
            from tadcli.dirac.smearing import SmearedPlaquettes

            smeared = SmearedPlaquettes(field.layout, stout)
            self._meters[_SMEARED] = lambda _: smeared(field)
        if link_meter:
            self._meters["link"] = lambda at: link_meter(at.chi, at.number)

    @cached_property
    def _update(self) -> Update:
        recipe, weight = self.recipe, self.recipe.weight(self.progress)
        algorithm = Algorithm(
            recipe.algorithm, recipe.overrelaxation, self.progress.step, recipe.hmc
        )
        key = derive_key("update", recipe.seed, recipe.name)
        return algorithm.start(self.field, weight, key, self.progress.update_state)

    @property
    def next_is_slow(self) -> bool:
        """Whether the coming update ends with a measurement that may take long."""
        return bool(self._slow.intersection(self._due_after(self.progress.updates + 1)))

    def advance(self) -> bool:
        """Do one update and whatever is due after it. Return whether that was a measurement.

        `progress` changes only after the last point at which a stop can interrupt.
        """
        progress, schedule, number = self.progress, self.recipe.schedule, self.progress.updates + 1
        self._update.update(progress.updates)
        drift = 0.0 if number % REUNITARISE_EVERY else self.field.reunitarise()
        found: Measurement = {"update": number}
        for name in self._due_after(number):
            found |= self._meters[name](self._conditions(number))
        if number <= schedule.length(0):
            self._update.adapt()
        progress.updates, progress.largest_drift = number, max(progress.largest_drift, drift)
        if schedule.tunes_after(number):
            self._tune(found)
        elif schedule.measures_after(number):
            for name, value in (found | self._update.diagnostics()).items():
                progress.series.setdefault(name, []).append(plain(value))
        return schedule.measures_after(number)

    def _conditions(self, number: int) -> Conditions:
        theory = self.recipe.theory
        chi = theory.parameters(self.progress.factors).chi
        quarks = self.recipe.weight(self.progress).quarks if theory.quarks else ()
        return Conditions(chi, number, is_isotropic=theory.has_one_factor, bare_quarks=quarks)

    def _due_after(self, number: int) -> list[str]:
        if self.recipe.schedule.tunes_after(number):
            thin = [MEASURED[self.recipe.action.tadpole].observable] * any(self.recipe.tuned)
            return thin + [_SMEARED] * bool(self.recipe.tuned_smeared)
        return list(self._meters) if self.recipe.schedule.measures_after(number) else []

    def _tune(self, found: Measurement) -> None:
        progress, recipe, scheme = self.progress, self.recipe, self.recipe.action.tadpole
        columns = MEASURED[scheme].columns * any(recipe.tuned)
        sample = [found[name] for name in columns + SMEARED_PLAQUETTES * bool(recipe.tuned_smeared)]
        if math.isnan(sum(sample)):
            raise ConvergenceError(
                f"While tuning {recipe.name}, the field after update {progress.updates} did not "
                f"reach Landau gauge (residual {found['gauge_residual']:.1e}). "
                "Raise [gaugefix] max_iterations and run again."
            )
        progress.samples.append(sample)
        if progress.updates not in recipe.schedule.round_ends:
            return
        samples, progress.samples = np.maximum(progress.samples, 1e-12), []
        progress.rounds.append({})
        if any(recipe.tuned):
            self._next_factors(samples[:, :2])
        if recipe.tuned_smeared:
            self._next_smeared_factors(samples[:, -2:])
        del self._update

    def _next_smeared_factors(self, samples: NDArray[np.float64]) -> None:
        """They hardly act back on themselves, so what was measured is the next guess."""
        progress = self.progress
        measured = dict(
            zip(SMEARED_FACTORS, smeared_factors(*samples.mean(0).tolist()), strict=True)
        )
        for name in self.recipe.tuned_smeared:
            progress.rounds[-1] |= {f"{name}_in": progress.smeared[name], name: measured[name]}
            progress.smeared[name] = round(measured[name], DECIMALS)

    def _next_factors(self, samples: NDArray[np.float64]) -> None:
        progress, recipe, scheme = self.progress, self.recipe, self.recipe.action.tadpole
        u_s, u_t = measured_factors(scheme, *samples.mean(axis=0).tolist())
        if recipe.has_one_factor:
            u_s = u_t = mean_factor(u_s, u_t)
        progress.rounds[-1] |= {
            "u_s_in": progress.u_s,
            "u_t_in": progress.u_t,
            "u_s": u_s,
            "u_t": u_t,
        }
        spread = np.std(measured_factors(scheme, *samples.T), axis=1).max()
        error = max(spread / math.sqrt(len(samples)), 1e-7)
        tuned = next_factors(recipe, progress.factors, (u_s, u_t), progress.rounds, error)
        progress.u_s, progress.u_t = tuned
