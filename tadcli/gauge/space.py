"""Algebra-valued fields on the sites, as a vector space. All ranks must call."""

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.lanes import LaneArray, Scalar, Vector, kernel, traced
from tadcli.lattice.layout import Layout


@traced
def _dot(a: Vector, b: Vector) -> Scalar:
    return a.dot(b).total()


@kernel
def _dots(worker: int, start: int, stop: int, a: LaneArray, b: LaneArray, out: NDArray) -> None:
    for site in range(start, stop):
        out[site] = _dot(a[site], b[site])


@kernel
def _blend(
    worker: int,
    start: int,
    stop: int,
    target: LaneArray,
    other: LaneArray,
    factors: tuple[float, float],
    norms: NDArray,
) -> None:
    keep, add = factors
    for site in range(start, stop):
        target[site] = blended = keep * target[site] + add * other[site]
        norms[site] = _dot(blended, blended)


class Space:
    def __init__(self, layout: Layout, single: bool = False) -> None:
        self._layout, self._count, self._single = layout, len(layout.sites), single

    def zeros(self) -> LaneArray:
        return self._layout.algebra(self._count, self._single)

    def dots(self, *pairs: tuple[LaneArray, LaneArray]) -> list[float]:
        """The mean over sites of a·b, for each pair."""
        terms = np.empty((len(pairs), self._count))
        for index, (a, b) in enumerate(pairs):
            self._layout.team.share(_dots, self._count, 1, a, b, terms[index])
        return self._layout.means(terms)

    def blend(self, target: LaneArray, keep: float, other: LaneArray, add: float) -> float:
        """target = keep × target + add × other. Return the mean over sites of target·target."""
        norms = np.empty((1, self._count))
        self._layout.team.share(_blend, self._count, 1, target, other, (keep, add), norms[0])
        return self._layout.means(norms)[0]
