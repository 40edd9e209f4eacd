"""Fixing a field to Landau gauge, over several Gribov copies if asked. All ranks must call."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tadcli.gauge.conjugate_gradient import ConjugateGradient
from tadcli.gauge.fourier import FourierAcceleration, NoAcceleration
from tadcli.gauge.functional import SINGLE_ROUNDING, LandauFunctional
from tadcli.gauge.problem import Outcome
from tadcli.gauge.settings import DEFAULT_TOLERANCES, Settings
from tadcli.gauge.settling import LinkWatch
from tadcli.gauge.space import Space
from tadcli.gauge.steepest_ascent import SteepestAscent
from tadcli.lattice.field import GaugeField
from tadcli.lattice.matrix_field import MatrixField
from tadcli.lattice.random import derive_key
from tadcli.runtime.compiling_ahead import expect_kernels

# Single precision ends when the squared gradient is only this many times its rounding errors.
_ABOVE_NOISE = 10


class FixedGauge(NamedTuple):
    """One maximum.

    Its residual is θ = ⟨Tr Δ Δ†⟩/N for conjugate gradient, and the paper's ⟨−Tr ω_acc²⟩^½ for
    steepest ascent. `u_s` and `u_t` are the mean links Re tr U.
    """

    functional: float
    u_s: float
    u_t: float
    iterations: int
    residual: float
    converged: bool

    @property
    def link(self) -> float:
        return (3 * self.u_s + self.u_t) / 4


def best_of(copies: Sequence[FixedGauge]) -> FixedGauge:
    """The highest maximum that was reached, or if there is none the nearest miss."""
    return max(copies, key=lambda c: (c.converged, c.functional if c.converged else -c.residual))


class LandauGauge:
    """Fixes whatever the field holds when it is asked, and leaves the field as it is.

    `gauge` is the transformation to the best copy of the last `fix`. One may be given to work in.
    `pause` is called often, and may raise to abandon a `fix`.
    """

    def __init__(
        self,
        field: GaugeField,
        chi: float = 1.0,
        settings: Settings = Settings(),
        gauge: MatrixField | None = None,
        pause: Callable[[], None] = lambda: None,
    ) -> None:
        layout = field.layout
        self.gauge = gauge or MatrixField(layout)
        self._settings, self._colours = settings, layout.colours
        #: The most iterations that any maximum has taken so far.
        self.longest_climb = 0
        self._functional = LandauFunctional(
            field, self.gauge, chi, settings.functional == "improved", pause
        )
        # A direction needs only relative precision. Steepest ascent is kept as the paper has it.
        is_cg = settings.algorithm == "cg"
        if is_cg:
            kind = layout.colours, layout.twist.directions, settings.functional == "improved"
            expect_kernels("tadcli.gauge.rehearsal:rehearse", *kind)
        precondition = (
            FourierAcceleration(layout, chi, settings.mass, single=is_cg)
            if settings.accelerate
            else NoAcceleration(chi)
        )
        maximiser = ConjugateGradient if is_cg else SteepestAscent
        self._maximiser = maximiser(self._functional, precondition, Space(layout, single=is_cg))

    def fix(
        self, centre: Sequence[int] = (0, 0, 0, 0), label: object = 0, warm: bool = False
    ) -> list[FixedGauge]:
        """Maximise from the field's own gauge, then from random ones, which `label` tells apart.

        `centre` is the sector, along each axis, that is rotated to the trivial one first. A `warm`
        start is from `gauge` as it stands, which suits a field that has changed little.
        """
        settings, gauge = self._settings, self.gauge
        self._functional.rotate_centre(centre)
        copies, best_gauge = [], None
        for number in range(settings.copies):
            if number:
                gauge.randomise(derive_key("gauge", settings.seed, label, number))
            elif warm:
                gauge.reunitarise()
            else:
                gauge.set_to_unit()
            copies.append(self._climb())
            if best_of(copies) is copies[-1]:
                best_gauge = gauge.matrices.data.copy() if number + 1 < settings.copies else None
        if best_gauge is not None:
            gauge.matrices.data[:] = best_gauge
        return copies

    def apply_to_field(self) -> None:
        """Overwrite the field with the best copy of the last `fix`."""
        self._functional.apply_to_field()
        self.gauge.set_to_unit()

    def _climb(self) -> FixedGauge:
        settings = self._settings
        tolerance = settings.tolerance or DEFAULT_TOLERANCES[settings.algorithm]
        watch = LinkWatch(self._functional.mean_links, settings.link_tolerance)
        # The maximisers measure x·x, which is 2 Tr X X†.
        if isinstance(self._maximiser, ConjugateGradient):
            goal = 2 * self._colours * tolerance
            value, iterations, norm = self._in_both_precisions(self._maximiser, goal, watch)
            residual = norm / (2 * self._colours)
        else:
            goal = 2 * tolerance**2
            value, iterations, norm = self._maximiser.maximise(goal, settings.max_iterations, watch)
            residual = math.sqrt(norm / 2)
        self.longest_climb = max(self.longest_climb, iterations)
        converged = norm <= goal or watch.has_settled
        return FixedGauge(value, *self._functional.mean_links(), iterations, residual, converged)

    def _in_both_precisions(self, cg: ConjugateGradient, goal: float, watch: LinkWatch) -> Outcome:
        """Single precision while it suffices. What is returned is always evaluated in double."""
        most, floor = self._settings.max_iterations, _ABOVE_NOISE * self._functional.single_noise
        with self._functional.in_single_precision():
            rough = cg.maximise(max(goal, floor), most, watch, SINGLE_ROUNDING)
        left = 0 if watch.has_settled else most - rough.iterations
        exact = cg.maximise(goal, left, watch, resume=True)
        return exact._replace(iterations=rough.iterations + exact.iterations)
