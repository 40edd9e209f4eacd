"""The gluon self energy at one loop momentum, built from the Feynman rules of any action.

Closed on a line H(k), the self energy adds ½ Σ_μν H_μν Σ_μν to an observable. Tensors are batches
shaped (16, points), with fields at the middles of their links. The sectors n and m of the momenta
k and p enter only through the colour weight w(n,m).
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.montecarlo.bilinear import Batch, Bilinear
from tadcli.perturbation.montecarlo.waves import Momenta, Waves
from tadcli.perturbation.rules import Rules
from tadcli.perturbation.rules.propagator import (
    change_gauge,
    ghost_propagator,
    kernel_terms,
    landau_propagator,
)
from tadcli.perturbation.rules.vertices import Vertex

DIAGONAL = slice(None, None, 5)


class Leg(NamedTuple):
    """A batch of momenta, with its plane waves and its gluon and ghost propagators."""

    momenta: Momenta
    waves: Batch
    gluon: Batch
    ghost: NDArray[np.float64]

    def reversed(self) -> "Leg":
        return Leg(-self.momenta, self.waves.conj(), self.gluon.conj(), self.ghost)


def _separations(vertex: Vertex, first: int, second: int) -> NDArray[np.float64]:
    return vertex.midpoints[:, first] - vertex.midpoints[:, second]


def _component(vertex: Vertex, *legs: int) -> NDArray[np.int64]:
    return vertex.axes[:, legs] @ 4 ** np.arange(len(legs))[::-1]


class SelfEnergy:
    """The diagrams of Figure 2(a–e) of hep-lat/0402033. Landau gauge is `gauge` = 0."""

    def __init__(self, rules: Rules, gauge: float = 0.0) -> None:
        self._gauge = gauge
        self._rules, self._colours = rules, rules.action.colours
        quadratic, cubic, quartic = map(rules.gluon, (2, 3, 4))
        separations = [
            _separations(vertex, *legs)
            for vertex in (quadratic, cubic, quartic)
            for legs in permutations(range(vertex.order), 2)
        ]
        self._waves = Waves(np.concatenate(separations))

        axes, kernel_separations, weights = kernel_terms(quadratic)
        self._kernel = Bilinear(16, axes @ (4, 1), self._waves.rows(kernel_separations), 0, weights)
        self._cubic = self._cubic_vertex(cubic)
        self._build_tadpole(quartic)
        self._first_line = Bilinear.contraction("mab,ac->mcb")
        self._second_line = Bilinear.contraction("mcb,bd->mcd")
        self._other_vertex = Bilinear.contraction("mcd,ncd->mn")

    def leg(self, momenta: Momenta) -> Leg:
        waves, weights = self._waves(momenta), self._rules.weights
        kernel = self._kernel(waves, np.ones_like(waves[:1])).reshape(4, 4, -1)
        gluon = landau_propagator(kernel, list(momenta), weights)
        change_gauge(gluon, list(momenta), weights, self._gauge)
        return Leg(momenta, waves, gluon.reshape(16, -1), ghost_propagator(list(momenta), weights))

    def bubbles(self, p: Leg, q: Leg) -> Batch:
        """The gluon and ghost loops with the momenta p and q = −k − p, as the factor of w."""
        vertex = self._cubic(p.waves, q.waves)
        dressed = self._second_line(self._first_line(vertex, p.gluon), q.gluon)
        gluons = self._other_vertex(dressed, vertex.conj()) / 2
        ghost = self._rules.ghost(1)
        emitted, absorbed = (
            ghost.on_link(q.momenta, p.momenta),
            ghost.on_link(-p.momenta, -q.momenta),
        )
        return gluons + (4 * p.ghost * q.ghost * emitted[:, None] * absorbed).reshape(16, -1)

    def gluon_tadpole(self, k_waves: Batch, p: Leg, w: NDArray[np.float64]) -> Batch:
        """With its colour weight, averaged over ±p. It is linear in the waves of k."""
        crossed = 1 - 4 * self._colours * w
        loops = self._loop_lines(p.gluon, p.waves).real
        closed = self._close_loop(loops, np.array([np.ones_like(crossed), crossed]))
        return self._outer_lines(closed, k_waves)

    def at_zero_momentum(self, p: Leg) -> NDArray[np.float64]:
        """All five diagrams at k = 0, as the factor of w. Their integral over p vanishes.

        The measure has no loop. It is spread over p like the others, as Σ_m w = N/4.
        """
        tadpole = self.gluon_tadpole(np.ones_like(p.waves), p, np.ones_like(p.ghost))
        tensor = self.bubbles(p, p.reversed()) + tadpole
        ghost_tadpole = -self._rules.ghost(2).on_link(-p.momenta, p.momenta) * p.ghost
        tensor[DIAGONAL] += 8 * (ghost_tadpole + self._rules.measure(2).coefficient)
        return tensor.real

    def subtracted(self, k: Leg, p: Leg, w: NDArray[np.float64]) -> Batch:
        """Σ(k, p) − Σ(0, p), arranged to have the same integral over p and little variance.

        The average over ±p removes the term linear in k, so that it vanishes as k² at each point.
        The two lines of a bubble are alike, so the peak at q = 0 can be moved on top of that at
        p = 0, where VEGAS can find it.
        """
        bubbles = -self.bubbles(p, p.reversed()).real.astype(complex)
        for loop in (p, p.reversed()):
            # Where w vanishes q may be a zero mode, and any other momentum will do.
            q = self.leg(np.where(w > 0, -k.momenta - loop.momenta, k.momenta))
            bubbles += p.ghost**2 / (p.ghost**2 + q.ghost**2) * self.bubbles(loop, q)
        return w * bubbles + self.gluon_tadpole(k.waves - 1, p, w)

    def _cubic_vertex(self, cubic: Vertex) -> Bilinear:
        """The factor of Tr X_k [X_p, X_q], from the waves of p and q."""
        terms = [
            (
                _component(cubic, k, p, q),
                self._waves.rows(_separations(cubic, p, k)),
                self._waves.rows(_separations(cubic, q, k)),
                cubic.coefficients * (0.5 if (p - k) % 3 == 1 else -0.5),
            )
            for k, p, q in permutations(range(3))
        ]
        return Bilinear(64, *map(np.concatenate, zip(*terms, strict=True)))

    def _build_tadpole(self, quartic: Vertex) -> None:
        """Join two legs of each term by the loop, and leave the other two for the outer line."""
        pairs = [(i, j) for i in range(4) for j in range(i + 1, 4)]
        joins = [
            (_component(quartic, *pair), self._waves.rows(_separations(quartic, *pair)))
            for pair in pairs
        ]
        distinct, line = np.unique(np.hstack(joins).T, axis=0, return_inverse=True)
        line, (components, waves), count = line.reshape(len(pairs), -1), distinct.T, len(distinct)
        # In this order of the pairs, each one's complement is its mirror image in the list.
        is_crossed = np.array([j - i == 2 for i, j in pairs], int)[:, None]
        weights = -quartic.coefficients / (2 * self._colours)
        self._loop_lines = Bilinear(count, range(count), components, waves, 1.0)
        self._close_loop = Bilinear(count, line, line[::-1], is_crossed, weights)
        self._outer_lines = Bilinear(16, components, range(count), waves, 1.0)
