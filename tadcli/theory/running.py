"""The running coupling α = g²/4π of SU(N) with massless flavours, in the continuum."""

import math
from typing import NamedTuple

_LOOP = 16 * math.pi**2


class Running(NamedTuple):
    """μ dg/dμ = −b0 g³ − b1 g⁵ − b2 g⁷, with the b2 of the MSbar scheme."""

    colours: int
    flavours: int = 0

    @property
    def b0(self) -> float:
        return (11 * self.colours - 2 * self.flavours) / 3 / _LOOP

    @property
    def b1(self) -> float:
        n = self.colours
        return (34 / 3 * n**2 - (13 / 3 * n - 1 / n) * self.flavours) / _LOOP**2

    @property
    def b2(self) -> float:
        n, flavours, casimir = self.colours, self.flavours, (self.colours - 1 / self.colours) / 2
        linear = casimir**2 - 205 / 18 * casimir * n - 1415 / 54 * n**2
        quadratic = 11 / 9 * casimir + 79 / 54 * n
        return (2857 / 54 * n**3 + linear * flavours + quadratic * flavours**2) / _LOOP**3

    @property
    def potential_shift(self) -> float:
        """1/g²_MSbar − 1/g²_V at one scale, where the static potential is −C_F g²_V(q)/q²."""
        return (31 * self.colours - 10 * self.flavours) / 9 / _LOOP

    def log_lambda(self, alpha: float) -> float:
        """log(Λ/μ), for the MSbar coupling at μ. The three-loop term is kept to first order."""
        (b0, b1), g2 = (self.b0, self.b1), 4 * math.pi * alpha
        two_loops = -1 / (2 * b0 * g2) - b1 / (2 * b0**2) * math.log(b0 * g2)
        return two_loops + (b1**2 - b0 * self.b2) / (2 * b0**3) * g2
