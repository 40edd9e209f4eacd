"""Landau gauge as a card asks for it, for the stages that fix fields."""

import math
from collections.abc import Sequence
from typing import Any

from tadcli.card.sections.simulation import GaugefixSection
from tadcli.gauge.centre_search import best_centre
from tadcli.gauge.landau import FixedGauge, LandauGauge, Settings, best_of
from tadcli.lattice.field import GaugeField
from tadcli.lattice.matrix_field import MatrixField
from tadcli.observables.polyakov import PolyakovMeter
from tadcli.theory.centre import OrderParameter, nearest_sector


def landau_gauge(
    field: GaugeField, chi: float, section: GaugefixSection, **options: Any
) -> LandauGauge:
    """A gauge fixer with the settings of a card's [gaugefix] section."""
    settings = Settings(**section.model_dump(include=set(vars(Settings()))))
    return LandauGauge(field, chi, settings, **options)


def centre_rotation(lines: dict[OrderParameter, complex], colours: int) -> list[int]:
    """The sector along each axis whose removal brings all the lines nearest to the real axis."""
    sectors = {parameter.axis: nearest_sector(line, colours) for parameter, line in lines.items()}
    return [sectors.get(axis, 0) for axis in range(4)]


def chosen_centre(
    centre: str, gauge: LandauGauge, field: GaugeField, label: object = 0
) -> Sequence[int]:
    """The sector along each axis to rotate away, for a card's [gaugefix] centre."""
    if centre == "best":
        return best_centre(gauge, field.layout.twist, label)
    lines = PolyakovMeter(field.layout)(field) if centre == "rotate" else {}
    return centre_rotation(lines, field.layout.colours)


def gribov_shifts(copies: Sequence[FixedGauge]) -> dict[str, float]:
    """The best copy's links less the first's, which are NaN if that did not converge."""
    best, first = best_of(copies), copies[0]
    shifts = {"gribov_shift_s": best.u_s - first.u_s, "gribov_shift_t": best.u_t - first.u_t}
    return shifts if first.converged else dict.fromkeys(shifts, math.nan)


class MeanLinkMeter:
    """The mean links of a chain's current field, which is read and never changed.

    With warm starts each measurement begins from the last one's `gauge`, so that is part of the
    chain's state.
    """

    def __init__(self, field: GaugeField, section: GaugefixSection) -> None:
        self._field, self._section = field, section
        self._fixers: dict[float, LandauGauge] = {}
        self.gauge = MatrixField(field.layout)

    def __call__(self, chi: float, update: int) -> dict[str, float]:
        field = self._field
        if chi not in self._fixers:
            self._fixers.clear()
            self._fixers[chi] = landau_gauge(field, chi, self._section, gauge=self.gauge)
        fixer, section = self._fixers[chi], self._section
        # The search leaves the gauge of the last sector that it tried, which is no warm start.
        is_warm = section.warm_start and section.centre != "best"
        copies = fixer.fix(chosen_centre(section.centre, fixer, field, update), update, is_warm)
        best = best_of(copies)
        links = {"link_s": best.u_s, "link_t": best.u_t}
        if len(copies) > 1:
            links |= gribov_shifts(copies)
        if not best.converged:
            links = dict.fromkeys(links, math.nan)
        return links | {"gauge_iterations": best.iterations, "gauge_residual": best.residual}
