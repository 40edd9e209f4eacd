"""The mean link in Landau gauge, in a chosen centre sector."""

import math
from collections.abc import Sequence

from tadcli.gauge.centre_search import best_centre
from tadcli.gauge.landau import FixedGauge, LandauGauge, best_of
from tadcli.lattice.field import GaugeField
from tadcli.lattice.matrix_field import MatrixField
from tadcli.observables.meters import Conditions, Measurement, Meter, MeterSettings
from tadcli.observables.polyakov import PolyakovMeter
from tadcli.theory.centre import OrderParameter, nearest_sector


def centre_rotation(lines: dict[OrderParameter, complex], colours: int) -> list[int]:
    """The sector along each axis whose removal brings all the lines nearest to the real axis."""
    sectors = {parameter.axis: nearest_sector(line, colours) for parameter, line in lines.items()}
    return [sectors.get(axis, 0) for axis in range(4)]


def chosen_centre(
    centre: str, gauge: LandauGauge, field: GaugeField, label: object = 0
) -> Sequence[int]:
    """The sector along each axis to rotate away, for `LinkSettings.centre`."""
    if centre == "best":
        return best_centre(gauge, field.layout.twist, label)
    lines = PolyakovMeter(field.layout)(field) if centre == "rotate" else {}
    return centre_rotation(lines, field.layout.colours)


def gribov_shifts(copies: Sequence[FixedGauge]) -> dict[str, float]:
    """The best copy's links less the first's, which are NaN if that did not converge."""
    best, first = best_of(copies), copies[0]
    shifts = {"gribov_shift_s": best.u_s - first.u_s, "gribov_shift_t": best.u_t - first.u_t}
    return shifts if first.converged else dict.fromkeys(shifts, math.nan)


class LandauLink(Meter):
    """With warm starts each measurement begins from the last one's `gauge`, which is then kept."""

    is_slow = True

    def __init__(self, field: GaugeField, settings: MeterSettings) -> None:
        super().__init__(field, settings)
        self._fixers: dict[float, LandauGauge] = {}
        self.gauge = MatrixField(field.layout)
        self.kept = [self.gauge] if settings.link.warm_start else []

    def __call__(self, conditions: Conditions) -> Measurement:
        chi, number, link = conditions.chi, conditions.number, self.settings.link
        if chi not in self._fixers:
            self._fixers.clear()
            self._fixers[chi] = LandauGauge(self.field, chi, link, self.gauge)
        fixer = self._fixers[chi]
        # The search leaves the gauge of the last sector that it tried, which is no warm start.
        is_warm = link.warm_start and link.centre != "best"
        copies = fixer.fix(chosen_centre(link.centre, fixer, self.field, number), number, is_warm)
        best = best_of(copies)
        links = {"link_s": best.u_s, "link_t": best.u_t}
        if len(copies) > 1:
            links |= gribov_shifts(copies)
        if not best.converged:
            links = dict.fromkeys(links, math.nan)
        return links | {"gauge_iterations": best.iterations, "gauge_residual": best.residual}
