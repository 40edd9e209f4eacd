"""What the quark loop needs of one axis, be it periodic or infinite.

A naive quark's propagator repeats with the period π in each momentum, and so each of its spin
components lives on every other site. Its `stride` is 2, and that of a Wilson quark is 1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.graded import GradedAxis
from tadcli.perturbation.exact.modes import AxisMomenta, Line, mirror_weights, plane_waves


@dataclass(frozen=True)
class PeriodicAxis:
    extent: int
    stride: int
    antiperiodic: bool = False

    @property
    def gluon(self) -> AxisMomenta:
        return Line.of(self.extent, 0, folded=True)

    @property
    def quark(self) -> AxisMomenta:
        """The quark's momenta, times the stride."""
        return Line.of(self.extent // self.stride, self.antiperiodic / 2, folded=True)

    def sites(self, first: float) -> NDArray[np.float64]:
        """The separations from `first` up at which the loop is worked out."""
        return np.arange(first, max(first, self.extent / 2) + 0.25, self.stride)

    def to_momenta(self, first: float, odd: bool) -> NDArray[np.float64]:
        """The Fourier sum from those separations, and their mirror images, to gluon momenta."""
        sites = self.sites(first)
        waves = plane_waves(np.outer(self.gluon.momenta, sites), odd)
        return mirror_weights(sites, self.extent) * waves


@dataclass(frozen=True)
class InfiniteAxis:
    """As `PeriodicAxis`."""

    gluon: GradedAxis
    stride: int

    @property
    def quark(self) -> AxisMomenta:
        return self.gluon

    def sites(self, first: float) -> NDArray[np.float64]:
        return self.gluon.sites(first, self.stride)

    def to_momenta(self, first: float, odd: bool) -> NDArray[np.float64]:
        return self.gluon.to_momenta(first, self.stride, odd)


@dataclass(frozen=True)
class ProbedAxis:
    """An infinite axis for the quark, along which the gluon has only a few `momenta`."""

    quark: GradedAxis
    stride: int
    momenta: tuple[float, ...]

    @property
    def gluon(self) -> AxisMomenta:
        return Line(np.array(self.momenta), np.zeros(len(self.momenta)), folded=True)

    def sites(self, first: float) -> NDArray[np.float64]:
        return self.quark.sites(first, self.stride)

    def to_momenta(self, first: float, odd: bool) -> NDArray[np.float64]:
        return self.quark.to_momenta(first, self.stride, odd, self.momenta)


QuarkAxis = PeriodicAxis | InfiniteAxis | ProbedAxis
