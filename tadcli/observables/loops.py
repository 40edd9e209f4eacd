"""Mean traces of small loops: plaquettes, rectangles, or a whole action. All ranks must call."""

from functools import cached_property

from tadcli.lattice.programs.loop_meter import LoopMeter
from tadcli.observables.meters import Conditions, Measurement, Meter
from tadcli.theory.actions import Loop
from tadcli.theory.paths import Path, distinct_images, rectangle


def _average(path: Path) -> list[Loop]:
    images = distinct_images(path, "spatial")
    return [Loop(image, 1 / len(images)) for image in images]


PLAQUETTES = {"plaquette_ss": _average(rectangle(1, 2)), "plaquette_st": _average(rectangle(1, 4))}
#: The first letter names the long side.
RECTANGLES = {
    "rectangle_ss": _average(rectangle(1, 2, 2)),
    "rectangle_st": _average(rectangle(1, 4, 2)),
    "rectangle_ts": _average(rectangle(4, 1, 2)),
}


class Plaquettes(Meter):
    _sums = PLAQUETTES

    @cached_property
    def _meter(self) -> LoopMeter:
        return LoopMeter(self.field.layout, self._sums)

    def __call__(self, conditions: Conditions) -> Measurement:
        return self._meter(self.field)


class Rectangles(Plaquettes):
    _sums = RECTANGLES
