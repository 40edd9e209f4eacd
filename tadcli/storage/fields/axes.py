"""Which axis of an array of links is which, as the user says or as its plaquettes show.

Only the right order makes the plaquettes closed loops, whose mean trace stands out from that of
other products. That pairs each direction with an axis, but cannot tell which of them is time.
"""

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.storage.fields.survey import is_clearly_above

_OURS = ("t", "z", "y", "x", "mu", "row", "column")
_SAMPLED_SITES = 512


class AxisOrder(NamedTuple):
    """The name of each axis, and of each direction along the axis mu."""

    axes: tuple[str, ...] = _OURS
    directions: str = "xyzt"

    def __str__(self) -> str:
        axes = self.axes[:-2] if self.axes[-2:] == _OURS[-2:] else self.axes
        return f"U[{', '.join(axes).replace('mu', 'μ')}] with μ = {', '.join(self.directions)}"

    def fits(self, shape: tuple[int, ...]) -> bool:
        extent = dict(zip(self.axes, shape, strict=True))
        return extent["mu"] == 4 and extent["row"] == extent["column"] > 1

    def timeslice(self, array: NDArray, t: int) -> NDArray:
        """The links (z, y, x, μ, row, column) of one time, with μ = x, y, z, t."""
        ours = array.transpose([self.axes.index(name) for name in _OURS])
        return ours[t][:, :, :, [self.directions.index(name) for name in "xyzt"]]

    def arranged(self, links: NDArray) -> NDArray:
        """A field U[t, z, y, x, μ] with μ = x, y, z, t, put in this order."""
        links = links[:, :, :, :, ["xyzt".index(name) for name in self.directions]]
        return links.transpose([_OURS.index(name) for name in self.axes])


def _traces(array: NDArray, mu: int, row: int, column: int) -> NDArray[np.float64]:
    """Re Tr[U_μ(x) U_ν(x + a) U_μ(x + b)† U_ν(x)†] at some sites, indexed (μ, a, ν, b, site)."""
    links = np.moveaxis(array, (mu, row, column), (4, 5, 6))
    extents = np.array(links.shape[:4])
    volume = int(extents.prod())
    chosen = np.random.default_rng(0).choice(volume, min(_SAMPLED_SITES, volume), replace=False)
    sites = np.array(np.unravel_index(chosen, links.shape[:4])).T
    here = links[*sites.T].astype(complex)
    ahead = np.array([links[*((sites + step) % extents).T] for step in np.eye(4, dtype=int)])
    corners = np.einsum("smij,asnjk->mansik", here, ahead, optimize=True)
    return np.einsum("mansik,nbmsik->manbs", corners, corners.conj()).real


def _named(shape: tuple[int, ...], inner: tuple[int, ...], along: tuple[int, ...]) -> AxisOrder:
    """`along` is the axis of each direction. Time is first if only its extent stands out."""
    first, *others = (shape[axis] for axis in along)
    directions = "txyz" if len(set(others)) == 1 and first != others[0] else "xyzt"
    names = dict(zip((*along, *inner), (*directions, *_OURS[4:]), strict=True))
    return AxisOrder(tuple(names[axis] for axis in range(7)), directions)


def _summed(traces: NDArray, along: tuple[int, ...]) -> NDArray:
    return np.sum([traces[m, along[m], n, along[n]] for m, n in combinations(range(4), 2)], axis=0)


def _candidates(array: NDArray) -> Iterator[tuple[AxisOrder, NDArray]]:
    """Each order that fits the shape, with the sum of its plaquettes at each sampled site."""
    shape = array.shape
    for row, column in ((5, 6), (6, 5), (0, 1), (1, 0), (1, 2), (2, 1)):
        for mu in range(7):
            inner = mu, row, column
            if len(set(inner)) < 3 or shape[mu] != 4 or not 1 < shape[row] == shape[column]:
                continue
            one = np.moveaxis(array, (row, column), (5, 6))[0, 0, 0, 0, 0]
            if abs(one @ one.conj().T - np.eye(len(one))).max() < 1e-3:
                traces, sites = _traces(array, *inner), [a for a in range(7) if a not in inner]
                for along in permutations(range(4)):
                    order = _named(shape, inner, tuple(sites[a] for a in along))
                    yield order, _summed(traces, along)


def better_order(array: NDArray, order: AxisOrder) -> AxisOrder | None:
    """One whose plaquettes are clearly above those of `order`, or of all if that does not fit."""
    with np.errstate(all="ignore"):
        ranked = sorted(_candidates(array), key=lambda each: -each[1].mean())
        if not ranked:
            return None
        (best, highest), (_, rival) = ranked[:2]
        if order.fits(array.shape):
            traces = _traces(array, *map(order.axes.index, _OURS[4:]))
            sites = [name for name in order.axes if name in order.directions]
            rival = _summed(traces, tuple(map(sites.index, order.directions)))
        count = min(len(highest), len(rival))
        return best if is_clearly_above(highest[:count], rival[:count]) else None
