"""Gluon vertices of any list of paths, by the algorithm of Lüscher and Weisz.

With U = exp(gA), the part of S = −(2/g²) Σ_x Σ_W c_W Re Tr W that has n fields is

    g^(n−2) Σ_x Σ_terms coefficient · Re Tr A_1 … A_n,

where A_i is the field on the link that starts at x + site_i along axis_i. Terms that differ by a
translation, a cyclic shift or a reversal are merged. In momentum space a field sits at the middle
of its link, A_μ(x) = Σ_k exp(ik·(x + μ̂/2)) A_μ(k), and all momenta flow in.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import chain, combinations_with_replacement, permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.runtime.machine import require_memory
from tadcli.theory.actions import Loop
from tadcli.theory.paths import links

# A link is coded as axis + 4 Σ site_μ BASE^μ, so that a translation is a subtraction.
_BASE = 256
_PLACES = 4 * _BASE ** np.arange(4)
_BYTES_PER_LEG = 100
_BYTES_PER_SAVED_LEG = 300


@dataclass(frozen=True, eq=False)
class Vertex:
    """Merged terms: `coefficients` (terms), `axes` (terms, legs) and `sites` (terms, legs, 4)."""

    coefficients: NDArray[np.float64]
    axes: NDArray[np.int64]
    sites: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.coefficients)

    @property
    def order(self) -> int:
        return self.axes.shape[1]

    @property
    def midpoints(self) -> NDArray[np.float64]:
        return self.sites + np.eye(4)[self.axes] / 2

    def describe(self) -> dict[str, Any]:
        """The terms as JSON, with directions counted from 1."""
        return {
            "coefficients": self.coefficients.tolist(),
            "directions": (self.axes + 1).tolist(),
            "sites": self.sites.tolist(),
        }

    def colour_ordered(self, momenta: NDArray[np.float64]) -> NDArray[np.complex128]:
        """The factor of Tr X_1 … X_n in the vertex, with an index for each leg's axis."""
        tensor = np.zeros((4,) * self.order, complex)
        phases = np.exp(1j * self.midpoints @ np.transpose(momenta))
        for legs, sign in _dihedral(self.order):
            product = phases[:, legs, range(self.order)].prod(axis=1)
            np.add.at(tensor, tuple(self.axes[:, legs].T), sign / 2 * self.coefficients * product)
        return tensor

    def evaluate(
        self, momenta: NDArray[np.float64], colours: Sequence[NDArray[np.complex128]]
    ) -> NDArray[np.complex128]:
        """∂ⁿS/∂A_1…∂A_n per site, for plane waves along the colour matrices X_i, without g."""
        tensor = np.zeros((4,) * self.order, complex)
        for others in permutations(range(1, self.order)):
            legs = [0, *others]
            trace = np.trace(reduce(np.matmul, (colours[leg] for leg in legs)))
            if abs(trace) > 1e-14:
                tensor += trace * self.colour_ordered(momenta[legs]).transpose(np.argsort(legs))
        return tensor


def _dihedral(order: int) -> Iterator[tuple[NDArray[np.int64], int]]:
    """The rearrangements of Re Tr A_1 … A_n, each with the sign that it costs."""
    for shift in range(order):
        legs = np.roll(np.arange(order), shift)
        yield legs, 1
        yield legs[::-1], (-1) ** order


def _terms(loop: Loop, order: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Each way to draw `order` fields from the exponentials along a path, in path order."""
    walked = links(loop.path)
    codes = np.array([link.axis + _PLACES @ link.site for link in walked])
    signs = np.array([link.sign for link in walked])
    draws = chain.from_iterable(combinations_with_replacement(range(len(walked)), order))
    positions = np.fromiter(draws, np.int64).reshape(-1, order)
    coefficients = -2.0 * loop.coefficient * signs[positions].prod(axis=1)
    repeats = np.ones(len(positions))
    for leg in range(1, order):
        repeats = np.where(positions[:, leg] == positions[:, leg - 1], repeats + 1, 1)
        coefficients /= repeats
    return codes[positions], coefficients


def _canonical(codes: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The least of each term's equivalent forms, and its sign: 0 if it is its own negative."""
    least = np.full_like(codes, np.iinfo(np.int64).max // 2)
    signs = np.zeros(len(codes), np.int64)
    for legs, sign in _dihedral(codes.shape[1]):
        form = codes[:, legs]
        form -= form[:, :1] - form[:, :1] % 4
        difference = form - least
        leading = difference[np.arange(len(codes)), (difference != 0).argmax(axis=1)]
        least[leading < 0], signs[leading < 0] = form[leading < 0], sign
        signs[(leading == 0) & (signs != sign)] = 0
    return least, signs


def unmerged_count(loops: Sequence[Loop], order: int) -> int:
    return sum(math.comb(len(loop.path) + order - 1, order) for loop in loops)


def require_expandable(loops: Sequence[Loop], order: int, saved: bool = False) -> None:
    """Refuse a vertex that would not fit in memory, as arrays or else `saved` as lists."""
    needed = (_BYTES_PER_SAVED_LEG if saved else _BYTES_PER_LEG) * order
    what, remedy = f"The vertex with {order} gluons", "Use a lower order or shorter loops."
    require_memory(needed * unmerged_count(loops, order), what, remedy)


@lru_cache(maxsize=256)
def expand(loops: tuple[Loop, ...], order: int) -> Vertex:
    """The vertex with `order` gluons of paths that carry their full weights c_W."""
    require_expandable(loops, order)
    if not loops:
        return Vertex(np.zeros(0), np.zeros((0, order), int), np.zeros((0, order, 4), int))
    codes, coefficients = map(
        np.concatenate, zip(*(_terms(loop, order) for loop in loops), strict=True)
    )
    codes, signs = _canonical(codes)
    codes, merged_into = np.unique(codes, axis=0, return_inverse=True)
    merged = np.bincount(merged_into.ravel(), signs * coefficients)
    survives = np.abs(merged) > 1e-14 * np.bincount(merged_into.ravel(), np.abs(coefficients))
    codes = codes[survives]
    sites = (codes[..., None] + _PLACES.sum() * (_BASE // 2)) // _PLACES % _BASE - _BASE // 2
    return Vertex(merged[survives].astype(float), codes % 4, sites)
