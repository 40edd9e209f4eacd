"""The observable `potential`: each field's Wilson loops, and what follows from their mean.

The spatial links are smeared in space alone, which leaves the potential as it is and removes most
of the excited states. What remains of them is estimated, and is part of the errors.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.field import GaugeField
from tadcli.observables.meters import Conditions, Measurement, Meter, MeterSettings
from tadcli.observables.potential.sideways import LONGEST_SIDE, chosen_loop, sideways_anisotropy
from tadcli.observables.potential.sommer import Window, force_distances, potential, sommer_scale
from tadcli.observables.summary import Ensemble, Series, Summary, with_errors
from tadcli.observables.wilson_loops import WilsonLoopMeter
from tadcli.simulation.runge_kutta import EULER, Descent, Integrator
from tadcli.statistics.autocorrelation import Estimate
from tadcli.statistics.resampling import resampled
from tadcli.theory.actions import Loop
from tadcli.theory.paths import TIME, distinct_images, rectangle

_STOUT_RHO = 0.12
# The steps after which loops are measured. A larger box may have a finer lattice, which needs more.
_STEPS_FROM_SIDE = {10: 0, 25: 12, 60: 18}
_LATEST = 32
# The energy of the first excited state that the loops couple to, above the potential, in 1/r0.
_GAP = 4.0
_MOST_WINDOWS = 4


class Potential(Meter):
    """The smeared loops after each number of steps, and small loops without smearing."""

    is_slow, field_copies = True, 7

    def __init__(self, field: GaugeField, settings: MeterSettings) -> None:
        super().__init__(field, settings)
        layout = field.layout
        plaquettes = [Loop(path, 1.0) for path in distinct_images(rectangle(1, 2), "spatial")]
        self._smoothing = Descent(layout, plaquettes, (1, 1, 1, 0))
        self._integrator, self._loops = Integrator(layout), WilsonLoopMeter(layout)

    def __call__(self, conditions: Conditions) -> Measurement:
        links, size = self.field.links, self.field.layout.size
        side, latest = min(size[:TIME]), min(3 * size[TIME] // 4, _LATEST)
        found: Measurement = {
            "sideways_ss": self._loops.spatial(links, LONGEST_SIDE).tolist(),
            "sideways_st": self._loops.temporal(links, LONGEST_SIDE, latest).tolist(),
            "smeared_loops": [],
        }
        levels = [steps for steps, least in _STEPS_FROM_SIDE.items() if side >= least]
        for step in range(1, levels[-1] + 1):
            links = self._integrator.step(links, self._smoothing, _STOUT_RHO, EULER)
            if step in levels:
                table = self._loops.temporal(links, side // 2, min(size[TIME] // 2, _LATEST))
                found["smeared_loops"].append(table.tolist())
        return found

    @classmethod
    def summary(cls, series: Series, ensemble: Ensemble, settings: MeterSettings) -> Summary:
        loops, found = PotentialLoops(series, ensemble), Summary()
        (xi,) = resampled(lambda mean: [loops.anisotropy(mean)], loops.samples)
        plateau, r0 = loops.best_plateau()
        found.columns = with_errors({"r0_over_a": r0, "xi_r_potential": xi})
        found.columns["sideways_loop"] = loops.sideways and "{}x{}".format(*loops.sideways)
        if math.isnan(r0.value):
            found.warnings.append(
                "The potential does not give r0. It needs a box whose side is at least 6 spacings "
                "and about 3 r0, and enough fields to show the force at r0."
            )
        if plateau:
            values = resampled(partial(loops.potential, plateau), loops.samples)
            window = {"t_start": plateau.window.start, "t_end": plateau.window.end}
            window["smearing_steps"] = list(_STEPS_FROM_SIDE)[plateau.level]
            found.details["potential"] = [
                {"r": r} | with_errors({"v": v}) | window for r, v in enumerate(values, start=1)
            ]
        return found


class Plateau(NamedTuple):
    """Where the potential is read off: the amount of smearing, by its index, and the times."""

    level: int
    window: Window


class PotentialLoops:
    """An ensemble's loops. A `mean` is one of the `samples`, which hold all of them in one row."""

    def __init__(self, series: Series, ensemble: Ensemble) -> None:
        tables = [np.array(series[key]) for key in ("sideways_ss", "sideways_st", "smeared_loops")]
        self.samples = np.hstack([table.reshape(len(table), -1) for table in tables])
        self._shapes = [table.shape[1:] for table in tables]
        self._is_isotropic = ensemble.is_isotropic
        self.sideways = chosen_loop(tables[0].mean(axis=0), min(ensemble.size[:TIME]))
        self._distances = force_distances(ensemble.loops, tables[2].shape[2] - 1)

    def _tables(self, mean: NDArray[np.float64]) -> list[NDArray[np.float64]]:
        parts = np.split(mean, np.cumsum([math.prod(shape) for shape in self._shapes[:-1]]))
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]

    def anisotropy(self, mean: NDArray[np.float64]) -> float:
        spatial, temporal, _ = self._tables(mean)
        return sideways_anisotropy(spatial, temporal, self.sideways) if self.sideways else math.nan

    def potential(self, plateau: Plateau, mean: NDArray[np.float64]) -> NDArray[np.float64]:
        xi = 1.0 if self._is_isotropic else self.anisotropy(mean)
        return potential(self._tables(mean)[2][plateau.level], plateau.window, xi)

    def r0(self, plateau: Plateau, mean: NDArray[np.float64]) -> float:
        return sommer_scale(self.potential(plateau, mean), self._distances)

    def best_plateau(self) -> tuple[Plateau | None, Estimate]:
        """The window in which r0 has the least error, from noise and excited states together."""
        mean, (levels, longest, latest) = self.samples.mean(axis=0), self._shapes[2]
        xi = 1.0 if self._is_isotropic else self.anisotropy(mean)
        if not 2 * (width := max(np.rint(xi), 1)) <= latest:
            return None, Estimate(math.nan)
        first = [Plateau(level, Window(int(width), 2 * int(width))) for level in range(levels)]
        # Every excited state raises the potential, so the lowest has the least of them.
        at = min(longest // 2, longest - 1)
        plateau = min(first, key=lambda it: np.nan_to_num(self.potential(it, mean)[at], nan=np.inf))
        if math.isnan(rough := self.r0(plateau, mean)):
            return plateau, Estimate(math.nan)
        step = min(max(round(xi * rough / 4), int(width)), latest // 2)
        starts = range(0, latest - step + 1, step)[: _MOST_WINDOWS + 1]
        plateaus = [Plateau(plateau.level, Window(start, start + step)) for start in starts]
        found = resampled(lambda mean: [self.r0(each, mean) for each in plateaus], self.samples)
        # From one window to the next the excited states' effect falls by this factor.
        decay = math.exp(-_GAP * step / xi / rough)
        candidates = [
            (each, now._replace(error=math.hypot(now.error, rest * decay / (1 - decay))))
            for each, before, now in zip(plateaus[1:], found, found[1:], strict=False)
            for rest in [now.value - before.value]
        ]
        return min(candidates, key=lambda pair: np.nan_to_num(pair[1].error, nan=np.inf))
