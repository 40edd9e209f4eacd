"""The Polyakov lines that tell the centre sectors of a boundary condition apart.

Under a twist a single line has no trace, but certain products of lines are 1 in the vacuum.
"""

import cmath
from typing import NamedTuple


class OrderParameter(NamedTuple):
    """tr of the lines in these signed directions, all from one site.

    Multiplying a slice of links along `axis` by a centre element multiplies it, and no other.
    """

    directions: tuple[int, ...]
    axis: int

    @property
    def name(self) -> str:
        """polyakov_132 for the paper's P_132; m marks a line that runs backwards."""
        return "polyakov_" + "".join(str(d).replace("-", "m") for d in self.directions)


_SINGLE = tuple(OrderParameter((axis + 1,), axis) for axis in range(4))
_P132 = OrderParameter((1, 3, 2), 2)
ORDER_PARAMETERS = {
    0: _SINGLE,
    2: _SINGLE[2:],
    3: (_P132, _SINGLE[3]),
    4: (_P132, OrderParameter((-1, 4, 2), 3)),
}


def nearest_sector(line: complex, colours: int) -> int:
    """The k for which exp(2πi k/N) is closest in phase to a Polyakov line."""
    return round(cmath.phase(line) * colours / (2 * cmath.pi)) % colours
