"""The gradient flow of one field, with steps as long as its tolerance allows.

    dU_μ/dt = 𝒜[Σ_ν w_μν (c0 staples + c1 rectangles) U_μ†] U_μ

w is ξ_w² where ν is time and otherwise 1, so t is in units of a_s² (arXiv:1205.0781). That is
steepest descent of the action at χ = ξ_w, with the mobility ξ_w in space and 1/ξ_w in time.
All ranks must call.
"""

import math
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import ConvergenceError
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.observables.flow.energy import EnergyMeter
from tadcli.observables.flow.settings import (
    ROOT_TIME_STEP,
    Energy,
    FlowSettings,
    kept_time_from,
    kept_times,
    time_past,
)
from tadcli.simulation.runge_kutta import FOURTH_ORDER, Descent, Integrator
from tadcli.statistics.interpolation import local_polynomial
from tadcli.theory.actions import named_action
from tadcli.theory.paths import TIME

# Each flow's action, and how much faster than Wilson's its stiffest mode decays.
_ACTIONS = {"wilson": ("wilson", 1.0), "symanzik": ("luscher-weisz", 5 / 3)}
_SHARE_OF_STABLE_STEP = 0.9
# A step's error estimate over √E, for each unit of relative error that it leaves in E.
_ESTIMATE_PER_ERROR = 500
_SHORTEST_STEP = 1e-7
# Single precision is twice as fast, and moves E by about 1e-6 of itself.
_SINGLE_FROM_TOLERANCE = 1e-5
# Smoother fields than this are held to the same absolute error, which round-off can meet.
_LEAST_ENERGY = 1e-8
# One field's w0² scatters by up to 10 w0²/√V of itself. This is 4.5 times that.
_MARGIN = 45
# E (t + this)² is nearly constant, and so easy to interpolate, except before `_EARLY`.
_TIME_OFFSET, _EARLY = 0.4, 0.25


class Curve(NamedTuple):
    """A row of `Energy` for each of the `kept_times`, and one for each of the settings' `times`."""

    kept: NDArray[np.float64]
    asked: NDArray[np.float64]


def descent(layout: Layout, action: str, xi: float) -> Descent:
    """The right-hand side of the Wilson or the Symanzik flow."""
    loops = named_action(_ACTIONS[action][0], xi, layout.colours, "none").weighted()
    return Descent(layout, loops, (xi, xi, xi, 1 / xi))


class _Trajectory:
    """A field on its way along the flow."""

    def __init__(self, flow: "GradientFlow", field: GaugeField, xi: float) -> None:
        self._flow, self._descent, self.links = flow, flow.descent(xi), field.links
        stiffness = 4 * (3 + xi**2) * _ACTIONS[flow.settings.action][1]
        self._longest = _SHARE_OF_STABLE_STEP * FOURTH_ORDER.stable_up_to / stiffness
        self.time, self.energy = 0.0, flow.meter(field.links)
        self.step = min(8 * flow.settings.tolerance**0.25 / stiffness, self._longest)

    def step_towards(self, goal: float) -> None:
        """Take one of the equal steps that lead to a time, repeating it if it was too long."""
        flow, energy = self._flow, self.energy.e_plaquette_ss + self.energy.e_plaquette_st
        allowed = _ESTIMATE_PER_ERROR * flow.settings.tolerance * max(energy, _LEAST_ENERGY) ** 0.5
        while self.step > _SHORTEST_STEP:
            steps = math.ceil((goal - self.time) / self.step)
            size = (goal - self.time) / steps
            links = flow.integrator.step(self.links, self._descent, size, FOURTH_ORDER)
            excess = flow.integrator.error() / allowed
            proposed = size * 0.9 / max(excess, 1e-12) ** 0.25 if math.isfinite(excess) else 0.0
            self.step = min(proposed, 2 * self.step, self._longest)
            if excess <= 1:
                self.links, self.time = links, goal if steps == 1 else self.time + size
                flow.steps += 1
                return
        raise ConvergenceError(
            f"The flow cannot meet the tolerance {flow.settings.tolerance:g} at t = {self.time:g}. "
            "Raise [flow] tolerance."
        )

    def advance(self, limit: float) -> None:
        """Go to the next time that is worth a measurement, at most `limit`, and measure."""
        # Where steps are short it costs little to land on the kept times.
        spacing = ROOT_TIME_STEP * (2 * math.sqrt(self.time) + ROOT_TIME_STEP)
        if self.time < _EARLY or spacing > 2 * self.step:
            goal = min(kept_time_from(self.time + _SHORTEST_STEP), limit)
            while self.time < goal:
                self.step_towards(goal)
        else:
            self.step_towards(limit)
        self.energy = self._flow.meter(self.links)


class GradientFlow:
    """Flows copies of fields. `steps` counts the steps that it has taken."""

    def __init__(self, layout: Layout, settings: FlowSettings) -> None:
        self._copy: GaugeField | None = None
        if settings.action == "wilson" and settings.tolerance >= _SINGLE_FROM_TOLERANCE:
            self._copy = GaugeField(layout := layout.as_paired())
        self.settings, self._layout, self.steps = settings, layout, 0
        self.integrator, self.meter = Integrator(layout), EnergyMeter(layout)
        self.descent = lru_cache(maxsize=3)(partial(descent, layout, settings.action))

    def prepared(self, field: GaugeField) -> GaugeField:
        """The field, or a copy of it in the precision of this flow."""
        if self._copy:
            self._copy.copy_from(field)
        return self._copy or field

    def curve(self, field: GaugeField, xi: float, by_halves: bool = False) -> Curve:
        """The flow at ξ_w = `xi`. Without a `t_max` it goes safely past the field's own scales.

        Those are t0 and w0, and with `by_halves` the w0 of the spatial and of the temporal half.
        """
        found = dict(self._measurements(self.prepared(field), xi, by_halves))
        times, energies = np.array(list(found)), np.array(list(found.values()))
        kept = kept_times(round(math.sqrt(times[-1]) / ROOT_TIME_STEP) + 1)
        asked = np.reshape([found[time] for time in self.settings.times], (-1, len(Energy._fields)))
        return Curve(_interpolated(times, energies, kept), asked)

    def _measurements(
        self, field: GaugeField, xi: float, by_halves: bool
    ) -> Iterator[tuple[float, Energy]]:
        settings, trajectory = self.settings, _Trajectory(self, field, xi)
        yield 0.0, trajectory.energy
        # By then the smoothing radius √(8t) is the side of the box.
        end = settings.t_max or min(self._layout.size[:TIME]) ** 2 / 8
        is_end_known, before = settings.t_max is not None, (0.0, np.zeros(2))
        while trajectory.time < (last := kept_time_from(max([end, *settings.times]))):
            trajectory.advance(min([last, *(t for t in settings.times if t > trajectory.time)]))
            time, energy = trajectory.time, trajectory.energy
            yield time, energy
            halves = time**2 * np.array([energy.e_clover_ss, xi**2 * energy.e_clover_st])
            slopes = (halves - before[1]) * (time + before[0]) / 2 / (time - before[0])
            slope = 2 * slopes.min() if by_halves else slopes.sum()
            if not is_end_known and min(halves.sum(), slope) > settings.reference:
                scatter = time / math.sqrt(self._layout.volume / xi)
                safe = 1.05 * time * math.exp(_MARGIN * scatter)
                is_end_known, end = True, min(end, max(safe, time_past(math.sqrt(time))))
            before = time, halves


def _interpolated(times: NDArray, energies: NDArray, wanted: NDArray) -> NDArray[np.float64]:
    def weights(at: NDArray) -> NDArray:
        return np.where(np.array(Energy._fields) == "charge", 1, (at[:, None] + _TIME_OFFSET) ** 2)

    # Two times that the user has put close together would magnify the errors of the steps.
    gaps = np.diff(times)
    used = np.r_[True, gaps[1:] > 0.1 * gaps[:-1], True] | np.isin(times, wanted)
    nodes, values = np.log(times[used] + _TIME_OFFSET), (energies * weights(times))[used]
    found = [local_polynomial(nodes, values, at) for at in np.log(wanted + _TIME_OFFSET)]
    return np.array(found) / weights(wanted)
