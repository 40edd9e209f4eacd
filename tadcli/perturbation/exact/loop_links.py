"""The links of loops as arrays, and the pairs of loops that the symmetries leave."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.theory import paths
from tadcli.theory.actions import Loop
from tadcli.theory.paths import AXES, Path

Order = tuple[int, ...]


class LoopLinks(NamedTuple):
    """A loop whose bounding box has its `centre` at 0 or ½ on each axis. Arrays follow the path."""

    path: Path
    weight: float
    centre: tuple[float, ...]
    sites: NDArray[np.int64]
    axes: NDArray[np.int64]
    signs: NDArray[np.float64]


class LikeLoops(NamedTuple):
    """Loops of one length. `signs` and `places` are indexed by a loop and two of its links."""

    weights: NDArray[np.float64]
    signs: NDArray[np.float64]
    #: The two axes, and the four components of the separation, as the last index.
    places: NDArray[np.int64]


class LoopPair(NamedTuple):
    """Two loops, the product of their weights times the pairs that they stand for, and the
    permutations of the axes that leave both in place."""

    left: LoopLinks
    right: LoopLinks
    weight: float
    fixing: tuple[Order, ...]

    @property
    def link_pairs(self) -> int:
        return len(self.left.path) * len(self.right.path)

    @property
    def between_centres(self) -> tuple[float, ...]:
        return tuple(a - b for a, b in zip(self.left.centre, self.right.centre, strict=True))


@lru_cache(maxsize=64)
def loop_links(loops: tuple[Loop, ...]) -> list[LoopLinks]:
    """Each different loop once."""
    weights: dict[Path, float] = defaultdict(float)
    for path, weight in loops:
        weights[paths.canonical(path)] += weight
    placed = []
    for path, weight in weights.items():
        sites, axes, signs = map(np.array, zip(*paths.links(path), strict=True))
        centre = (sites.min(axis=0) + (sites + np.eye(4, dtype=int)[axes]).max(axis=0)) / 2
        sites -= np.floor(centre).astype(int)
        placed.append(LoopLinks(path, weight, tuple(centre % 1), sites, axes, 1.0 * signs))
    return placed


def separations(left: LoopLinks, right: LoopLinks) -> NDArray[np.int64]:
    """From each link of `right` to each of `left`, shaped (left, right, 4)."""
    return left.sites[:, None] - right.sites


@lru_cache(maxsize=64)
def like_loops(loops: tuple[Loop, ...]) -> list[LikeLoops]:
    """The pairs of links within each loop, for the loops of each length together."""
    by_length: dict[int, list[tuple[float, NDArray, NDArray]]] = defaultdict(list)
    for loop in loop_links(loops):
        axes = np.meshgrid(loop.axes, loop.axes, indexing="ij")
        places = np.dstack([*axes, separations(loop, loop)])
        by_length[len(loop.path)].append((loop.weight, np.outer(loop.signs, loop.signs), places))
    return [LikeLoops(*map(np.array, zip(*each, strict=True))) for each in by_length.values()]


@lru_cache(maxsize=64)
def extent(left: tuple[Loop, ...], right: tuple[Loop, ...]) -> NDArray[np.int64]:
    """The largest of the `separations` of any two of these loops, along each axis."""
    one, other = (np.vstack([each.sites for each in loop_links(it)]) for it in (left, right))
    return np.maximum(one.max(axis=0) - other.min(axis=0), other.max(axis=0) - one.min(axis=0))


def _images(loops: Sequence[LoopLinks], element: Path) -> NDArray[np.int64]:
    index = {loop.path: number for number, loop in enumerate(loops)}
    return np.array([index[paths.canonical(paths.transformed(path, element))] for path in index])


@lru_cache(maxsize=64)
def loop_pairs(
    left: tuple[Loop, ...],
    right: tuple[Loop, ...],
    folded: tuple[bool, ...],
    orders: tuple[Order, ...],
) -> list[LoopPair]:
    """The pairs for a sum over separations that are positive along the folded axes."""
    lefts, rights = loop_links(left), loop_links(right)
    turns = [tuple(axis + 1 for axis in order) for order in orders]
    images = np.array(
        [_images(lefts, it)[:, None] * len(rights) + _images(rights, it) for it in turns]
    )
    first = images.min(axis=0)
    if left == right:
        # Exchanging the loops reverses their separation, and the mirrors turn it back.
        mirrored = _images(lefts, tuple((axis + 1) * (-1) ** folded[axis] for axis in AXES))
        first = np.minimum(first, first[np.ix_(mirrored, mirrored)].T)
    pairs = []
    for number, count in zip(*np.unique(first, return_counts=True), strict=True):
        i, j = divmod(number, len(rights))
        fixing = tuple(it for it, at in zip(orders, images[:, i, j], strict=True) if at == number)
        pairs.append(
            LoopPair(lefts[i], rights[j], count * lefts[i].weight * rights[j].weight, fixing)
        )
    return pairs
