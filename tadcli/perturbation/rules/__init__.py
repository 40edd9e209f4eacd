"""The Feynman rules of an action: what `tadcli feynman` prints and every diagram is built from."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tadcli.perturbation.rules.ghosts import GhostVertex, MeasureVertex
from tadcli.perturbation.rules.propagator import change_gauge, kernel_terms, landau_propagator
from tadcli.perturbation.rules.vertices import Vertex, expand
from tadcli.theory.actions import Action
from tadcli.theory.quadratic import direction_weights


@dataclass(frozen=True)
class Rules:
    """Vertices are expanded when first asked for. Each is named by its number of gluons."""

    action: Action

    @property
    def weights(self) -> tuple[float, ...]:
        """f_μ of the gauge condition."""
        return tuple(direction_weights(self.action.chi).tolist())

    def gluon(self, gluons: int) -> Vertex:
        """The vertex of n gluons, without its factor g^(n−2)."""
        return expand(self.action.weighted(), gluons)

    def counterterm(self, gluons: int, d_s: float, d_t: float) -> Vertex:
        """The change of the gluon vertex when u = 1 + d g², without its factor gⁿ.

        It is the same whichever scheme defines d, and even if the action has u_t = 1.
        """
        improved = replace(self.action, tadpole="landau", unit_u_t=False)
        return expand(improved.counterterm(d_s, d_t), gluons)

    def ghost(self, gluons: int) -> GhostVertex:
        """The vertex of an antighost, a ghost and n gluons, without its factor gⁿ."""
        return GhostVertex(gluons, self.weights)

    def measure(self, gluons: int) -> MeasureVertex:
        """The Haar measure's vertex of n gluons, without its factor gⁿ."""
        return MeasureVertex(gluons)

    def propagator(self, momenta: ArrayLike, gauge: float = 0.0) -> NDArray[np.complex128]:
        """D_μν shaped (n, 4, 4) at momenta shaped (n, 4). Landau gauge is `gauge` = 0."""
        components = np.array(momenta, float, ndmin=2).T
        axes, separations, weights = kernel_terms(self.gluon(2))
        kernel = np.zeros((4, 4, components.shape[1]), complex)
        # K(0) = 0 for closed loops, and leaving it out keeps the digits of a small momentum.
        waves = np.expm1(1j * separations @ components)
        np.add.at(kernel, tuple(axes.T), weights[:, None] * waves)
        propagator = landau_propagator(kernel, list(components), self.weights)
        change_gauge(propagator, list(components), self.weights, gauge)
        return np.moveaxis(propagator, -1, 0)
