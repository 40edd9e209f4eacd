"""Boundary conditions that other codes fold into the links which leave the lattice."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tadcli.storage.fields.survey import Links, is_clearly_above

_TIME = 3
_SAMPLED_PLAQUETTES = 2048
# How much further from 1 a boundary's plaquettes must be than the others, however many there are.
_ROUGHER = 1.25


def _leaving(links: Links, is_last: bool) -> Iterator[tuple[str, Links]]:
    """Views of a timeslice's links across each boundary. Only the last has the temporal ones."""
    for mu in range(_TIME):
        yield "xyz"[mu], np.moveaxis(links, 2 - mu, 0)[-1, :, :, mu]
    if is_last:
        yield "t", links[:, :, :, _TIME]


def open_direction(links: Links, is_last: bool) -> str | None:
    """A direction whose leaving links are all zero, in a timeslice that has others."""
    zero = (name for name, leaving in _leaving(links, is_last) if not leaving.any())
    return next(zero, None) if links.any() else None


def undo_quark_signs(links: Links, is_last: bool) -> list[str]:
    """Remove, in place, the −1 of antiperiodic quarks. Return the directions that had it.

    For even N it is an element of the centre, which no link shows and no plaquette feels.
    """
    undone = []
    for name, leaving in _leaving(links, is_last) if links.shape[-1] % 2 else ():
        one = leaving[(0,) * (leaving.ndim - 2)]
        if all((abs(np.linalg.det(each) + 1) < 1e-3).all() for each in (one, leaving)):
            leaving *= -1
            undone.append(name)
    return undone


def is_held_fixed(links: Links) -> bool:
    """Whether a timeslice's spatial links are the same at every site, and are not zero."""
    first, last = links[0, 0, 0, :_TIME], links[-1, -1, -1, :_TIME]
    return bool(first.any() and (first == last).all() and (links[:, :, :, :_TIME] == first).all())


def is_fluctuating(links: Links) -> bool:
    """Whether most spatial links of a timeslice differ from those of its first site."""
    return bool((links[:, :, :, :_TIME] != links[0, 0, 0, :_TIME]).any((3, 4, 5)).mean() > 0.9)


def _between(near: Links, far: Links, mu: int, nu: int, axis: int) -> NDArray[np.float64]:
    """The μν plaquettes from one layer of sites to the next along μ. `axis` is the layers' ν."""
    first = near[..., mu, :, :] @ far[..., nu, :, :]
    second = near[..., nu, :, :] @ np.roll(near[..., mu, :, :], -1, axis)
    return (first * second.conj()).real.sum((-1, -2)).ravel() / near.shape[-1]


class Seams:
    """Compares the plaquettes across each boundary with those in the middle of the lattice.

    They are alike in a periodic field. In a piece of a larger field they are no closed loops.
    """

    def __init__(self, size: tuple[int, ...]) -> None:
        self._size = size
        self._across: list[list[NDArray]] = [[] for _ in size]
        self._inside: list[list[NDArray]] = [[] for _ in size]
        self._kept: dict[int, Links] = {}

    def add(self, t: int, links: Links) -> None:
        """Each timeslice in turn."""
        for mu in range(_TIME):
            layers, nu = np.moveaxis(links, 2 - mu, 0), int(mu == 0)
            if sum(map(len, self._across[mu])) < _SAMPLED_PLAQUETTES:
                for found, at in ((self._across, -1), (self._inside, len(layers) // 2 - 1)):
                    found[mu].append(_between(layers[at], layers[at + 1], mu, nu, axis=1))
        middle, last = self._size[_TIME] // 2, self._size[_TIME] - 1
        part = links[: -(-_SAMPLED_PLAQUETTES // (self._size[0] * self._size[1]))]
        if t in (0, middle - 1, middle, last):
            self._kept[t] = part.copy()
        if t == last > 0:
            for found, near, far in ((self._across, last, 0), (self._inside, middle - 1, middle)):
                found[_TIME].append(_between(self._kept[near], self._kept[far], _TIME, 0, axis=2))

    def fault(self) -> str | None:
        """A clause on the boundaries that are not periodic, if there are any."""
        broken = {}
        for name, *parts in zip("xyzt", self._across, self._inside, strict=True):
            across, inside = (np.concatenate(each or [np.ones(1)]) for each in parts)
            if len(across) >= 16 and is_clearly_above(1 - across, _ROUGHER * (1 - inside)):
                broken[name] = across.mean(), inside.mean()
        if not broken:
            return None
        across, inside = np.mean(list(broken.values()), axis=0)
        return (
            f"its plaquette is {across:.2f} across the boundary in {', '.join(broken)}, and "
            f"{inside:.2f} inside"
        )
