"""The kernels of gauge fixing, run once on a tiny lattice so that they are compiled."""

from tadcli.gauge.fourier import FourierAcceleration
from tadcli.gauge.functional import LandauFunctional
from tadcli.gauge.space import Space
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.lattice.matrix_field import MatrixField
from tadcli.theory.twist import Twist


def rehearse(colours: int, twist: int, is_improved: bool) -> None:
    """Those of conjugate gradient, from the last that it needs to the first.

    A job that compiles them in their own order then meets this one halfway.
    """
    layout = Layout((4, 4, 4, 4), Twist(twist, colours))
    functional = LandauFunctional(GaugeField(layout), MatrixField(layout), improved=is_improved)
    space = Space(layout, single=True)
    direction = space.zeros()
    functional.move(direction, 0.0)
    functional.evaluate(direction)
    with functional.in_single_precision():
        functional.move(direction, 0.0)
        space.blend(direction, 1.0, direction, 0.0)
        FourierAcceleration(layout, single=True)(direction, direction)
        functional.evaluate(direction)
