"""An action's one-loop coupling and anisotropy, and what follows from them.

    1/g²_MSbar(μ) = 1/g² − shift + 2 b0 log(a_s μ)        ξ/χ = 1 + η1 g²

Here g² = 2N/β and χ are the rescaled couplings, and ξ = a_s/a_t. Quarks count as massless.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from tadcli.theory.quarks import Quark
from tadcli.theory.running import Running

#: On the shift and η1. It gives Λ to 5e-5 of itself, for SU(2) or for four flavours of SU(3).
TOLERANCE = 5e-6
# Beyond this, the exponential is no longer a number that a table can show.
_LARGEST_LOGARITHM = 300


class Estimate(NamedTuple):
    """A number with a bound on its error. Such bounds add linearly."""

    value: float
    error: float = 0.0

    def times(self, factor: float) -> "Estimate":
        return Estimate(factor * self.value + 0.0, abs(factor) * self.error)

    @classmethod
    def total(cls, terms: Iterable["Estimate"]) -> "Estimate":
        return cls(*map(math.fsum, zip(cls(0.0), *terms, strict=True)))


def estimate_columns(named: Mapping[str, Estimate | None]) -> dict[str, float | None]:
    """Each value `x` followed by its error `x_err`, or both empty."""
    row: dict[str, float | None] = {}
    for name, estimate in named.items():
        row[name], row[f"{name}_err"] = estimate or (None, None)
    return row


class Part(NamedTuple):
    """What some diagrams add."""

    shift: Estimate
    eta1: Estimate


class OneLoopCoupling(NamedTuple):
    """`of_quarks` has a part for each of `quarks`, with all its flavours.

    `d` is for u_s and u_t = 1 + d g², as the action holds them. The spatial plaquette is
    1 + w1 g² + w2 g⁴, and its gluon has the mean momentum `q_star`/a_s. `w2` lists the gluons' part
    and then that of each of `quarks`, or is empty if it was not computed.
    """

    colours: int
    quarks: tuple[Quark, ...]
    gluons: Part
    counterterm: Part
    of_quarks: tuple[Part, ...]
    d: tuple[Estimate, Estimate]
    q_star: Estimate
    w1: Estimate
    w2: tuple[Estimate, ...]

    @property
    def running(self) -> Running:
        return Running(self.colours, sum(quark.flavours for quark in self.quarks))

    @property
    def all_quarks(self) -> Part:
        shifts, etas = (it.shift for it in self.of_quarks), (it.eta1 for it in self.of_quarks)
        return Part(Estimate.total(shifts), Estimate.total(etas))

    @property
    def shift(self) -> Estimate:
        return Estimate.total(it.shift for it in (self.gluons, self.counterterm, *self.of_quarks))

    @property
    def eta1(self) -> Estimate:
        return Estimate.total(it.eta1 for it in (self.gluons, self.counterterm, *self.of_quarks))

    @property
    def eta1_bare(self) -> Estimate:
        """In ξ/χ0 = 1 + η1 g0²."""
        return Estimate.total([self.eta1, self.d[0], self.d[1].times(-1)])

    @property
    def shift_bare(self) -> Estimate:
        """With 1/g0² = u_s³u_t/g² in place of 1/g²."""
        return Estimate.total([self.shift, self.d[0].times(3), self.d[1]])

    def lambda_ratio(self, bare: bool = False) -> Estimate | None:
        """Λ_MSbar over the Λ of g², or of g0². There is none without asymptotic freedom."""
        shift, b0 = self.shift_bare if bare else self.shift, self.running.b0
        if abs(shift.value) >= 2 * b0 * _LARGEST_LOGARITHM:
            return None
        return Estimate(1.0, shift.error / (2 * b0)).times(math.exp(shift.value / (2 * b0)))

    @property
    def potential_shift(self) -> Estimate:
        """1/g² − 1/g²_V(q*)."""
        running, (q_star, error) = self.running, self.q_star
        logarithm = Estimate(math.log(q_star), error / q_star).times(-2 * running.b0)
        return Estimate.total([self.shift, logarithm, Estimate(running.potential_shift)])

    @property
    def c1(self) -> Estimate:
        """In −log P = c1 α (1 + c2 α), with α = α_V(q*) and P the spatial plaquette."""
        return self.w1.times(-4 * math.pi)

    @property
    def c2(self) -> Estimate:
        """As for `c1`. It needs `w2`."""
        ratio = Estimate.total(self.w2).times(1 / self.w1.value)
        terms = ratio, self.w1.times(-1 / 2), self.potential_shift.times(-1)
        return Estimate.total(terms).times(4 * math.pi)
