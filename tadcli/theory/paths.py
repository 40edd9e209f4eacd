"""Lattice paths. A path is a tuple of signed directions 1..4, and 4 is time.

An *axis* is a direction counted from 0, as arrays count it.
"""

from collections.abc import Iterable, Iterator
from itertools import permutations, product
from typing import Literal, NamedTuple, get_args

from tadcli.errors import InputError

Path = tuple[int, ...]
Site = tuple[int, ...]
Images = Literal["hypercubic", "spatial", "none"]

AXES = range(4)
TIME = 3
ORIGIN: Site = (0, 0, 0, 0)


class Link(NamedTuple):
    """The link that starts at `site` along `axis`, walked forwards (sign 1) or backwards (-1)."""

    site: Site
    axis: int
    sign: int


def step(site: Site, direction: int) -> Site:
    """The neighbour of a site in a signed direction."""
    axis, sign = abs(direction) - 1, 1 if direction > 0 else -1
    return (*site[:axis], site[axis] + sign, *site[axis + 1 :])


def links(path: Path, start: Site = ORIGIN) -> list[Link]:
    """The links of a path, in order."""
    walked = []
    for direction in path:
        end = step(start, direction)
        walked.append(
            Link(start, direction - 1, 1) if direction > 0 else Link(end, -direction - 1, -1)
        )
        start = end
    return walked


def displacement(path: Path) -> Site:
    """Where a path from the origin ends."""
    return tuple(path.count(axis + 1) - path.count(-axis - 1) for axis in AXES)


def reach(paths: Iterable[Path]) -> tuple[int, ...]:
    """How far apart two links of one path can start along each axis: for loops, their width."""
    widest = [0] * len(AXES)
    for path in paths:
        for axis, starts in enumerate(zip(*(link.site for link in links(path)), strict=True)):
            widest[axis] = max(widest[axis], max(starts) - min(starts))
    return tuple(widest)


def reverse(path: Path) -> Path:
    return tuple(-direction for direction in reversed(path))


def rotations(path: Path) -> Iterator[Path]:
    """A closed path started from each of its sites in turn."""
    return (path[start:] + path[:start] for start in range(len(path)))


def canonical(path: Path) -> Path:
    """One name for all the starting points and both orientations of a closed path."""
    return min(
        (*rotations(path), *rotations(reverse(path))),
        key=lambda variant: [
            4 - direction if direction < 0 else direction for direction in variant
        ],
    )


def rectangle(first: int, second: int, length: int = 1, width: int = 1) -> Path:
    """The planar loop with `length` links along direction `first` and `width` along `second`."""
    return (first,) * length + (second,) * width + (-first,) * length + (-second,) * width


def temporal_links(path: Path) -> int:
    return sum(abs(direction) == TIME + 1 for direction in path)


def point_group(images: Images) -> list[Path]:
    """Rotations and reflections, each as the images of the directions 1..4.

    The spatial group is all that an anisotropic lattice keeps: it includes time reversal.
    """
    if images not in get_args(Images):
        raise InputError(f"images = {images!r} is not one of {', '.join(get_args(Images))}.")
    if images == "none":
        return [(1, 2, 3, 4)]
    return [
        tuple(sign * direction for sign, direction in zip(signs, order, strict=True))
        for order in permutations((1, 2, 3, 4))
        if images == "hypercubic" or order[TIME] == 4
        for signs in product((1, -1), repeat=4)
    ]


def transformed(path: Path, element: Path) -> Path:
    """The image of a path under an element of `point_group`."""
    return tuple(element[d - 1] if d > 0 else -element[-d - 1] for d in path)


def distinct_images(path: Path, images: Images) -> list[Path]:
    """The different loops that a closed path is mapped to, in canonical form."""
    variants = {transformed(path, element) for element in point_group(images)}
    return sorted({canonical(variant) for variant in variants})


def fault(path: Path) -> str | None:
    """Why a path cannot be a loop of an action, or None if it can."""
    if not path:
        return "is empty"
    for direction in path:
        if abs(direction) not in (1, 2, 3, 4):
            return f"has the direction {direction}. Use ±1 to ±4, where 4 is time"
    if displacement(path) != ORIGIN:
        return f"is not closed: it ends at {displacement(path)}"
    if any(path[index - 1] == -direction for index, direction in enumerate(path)):
        return "steps straight back along a link. Remove the two steps, which cancel"
    return None
