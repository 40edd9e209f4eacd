"""Polyakov lines and their products, averaged over all starting sites. All ranks must call."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.field import GaugeField
from tadcli.lattice.group import dagger, trace
from tadcli.lattice.lanes import LaneArray, flipped, kernel
from tadcli.lattice.layout import Layout
from tadcli.lattice.parallel.lines import Lines
from tadcli.observables.meters import Conditions, Measurement, Meter
from tadcli.theory.centre import ORDER_PARAMETERS, OrderParameter, nearest_sector
from tadcli.theory.paths import TIME

_SIGNIFICANT_DEVIATIONS = 2.5


@kernel
def _wind(
    worker: int, start: int, stop: int, links: LaneArray, length: int, inner: int, lane_bit: int
) -> None:
    """Replace each link by the line that starts with it, by P(x + μ) = U(x)† P(x) U(x)."""
    for line in range(start, stop):
        first = line // inner * length * inner + line % inner
        winding = links[first]
        for j in range(1, length):
            winding = winding @ links[first + j * inner]
        if lane_bit:
            winding = winding @ flipped(winding, lane_bit)
        for j in range(length):
            link = links[first + j * inner]
            links[first + j * inner] = winding
            winding = dagger(link) @ winding @ link


@kernel
def _append(
    worker: int,
    start: int,
    stop: int,
    product: LaneArray,
    lines: LaneArray,
    manner: tuple[bool, bool],
    traces: NDArray,
) -> None:
    backwards, first = manner
    for site in range(start, stop):
        line = dagger(lines[site]) if backwards else lines[site]
        product[site] = line if first else product[site] @ line
        traces[0, site], traces[1, site] = trace(product[site])


def line_columns(lines: dict[OrderParameter, complex]) -> dict[str, float]:
    """The real and imaginary part of each line, under its name in results."""
    columns: dict[str, float] = {}
    for parameter, line in lines.items():
        columns |= {f"{parameter.name}_re": line.real, f"{parameter.name}_im": line.imag}
    return columns


class PolyakovMeter:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def __call__(self, field: GaugeField) -> dict[OrderParameter, complex]:
        """Each order parameter of the field's boundary condition, normalised to 1."""
        layout, count = self._layout, len(self._layout.sites)
        lines, product = layout.matrices(count), layout.matrices(count)
        traces, links = np.empty((2, count)), layout.owned_part(field.links)
        found = {}
        for parameter in ORDER_PARAMETERS[layout.twist.directions]:
            for place, direction in enumerate(parameter.directions):
                axis = abs(direction) - 1
                along = links[..., axis, :, :]
                lines.data.reshape(along.shape)[:] = along
                Lines(layout, axis).apply(partial(self._wind, axis), lines)
                layout.team.share(
                    _append, count, 2, product, lines, (direction < 0, not place), traces
                )
            found[parameter] = complex(*layout.means(traces))
        return found

    def sectors(self, lines: dict[OrderParameter, complex]) -> dict[OrderParameter, int | None]:
        """The centre sector of each line, or None where a disordered field could give its size."""
        layout = self._layout
        found: dict[OrderParameter, int | None] = {}
        for parameter, line in lines.items():
            # A single line is the same all along itself.
            repeats = layout.size[parameter.axis] if len(parameter.directions) == 1 else 1
            noise = math.sqrt(repeats / layout.volume) / layout.colours
            significant = abs(line) > _SIGNIFICANT_DEVIATIONS * noise
            found[parameter] = nearest_sector(line, layout.colours) if significant else None
        return found

    def _wind(self, axis: int, links: LaneArray, outer: int, inner: int) -> None:
        length, lane_bit = self._layout.cell[axis], 0 if axis == TIME else 1 << axis
        self._layout.team.share(_wind, outer * inner, 3 * length, links, length, inner, lane_bit)


class PolyakovLines(Meter):
    def __call__(self, conditions: Conditions) -> Measurement:
        return line_columns(PolyakovMeter(self.field.layout)(self.field))
