"""Boundary conditions that other codes fold into the links which leave the lattice."""

from collections.abc import Iterator

import numpy as np

from tadcli.storage.fields.survey import Links

_TIME = 3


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
