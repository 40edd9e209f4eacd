"""Reversible, area-preserving integrators, as lists of moves. They know nothing of fields.

The coefficients are those of Omelyan, Mryglod and Folk, Comput. Phys. Commun. 151 (2003) 272. The
force gradient is found from the force at a displaced field (arXiv:1111.5059).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple


class Drift(NamedTuple):
    """The field follows the momenta for a time."""

    time: float


class Kick(NamedTuple):
    """The momenta gain time × a level's force, taken at the field moved by displacement × force."""

    time: float
    displacement: float = 0.0
    level: int = 0


Move = Drift | Kick


class Scheme(NamedTuple):
    """The `moves` of a step of unit size. A trajectory's ΔH goes as the step to the `order`.

    On 4⁴ a step of `usual` times the stiffest free mode's 1/ω is nearly always accepted.
    """

    order: int
    usual: float
    moves: tuple[Move, ...]


def _mirrored(*half: Move) -> tuple[Move, ...]:
    return *half, *half[-2::-1]


_OMELYAN2 = 0.1931833275037836
_B1, _A1 = 0.08398315262876693, 0.2539785108410595
_B2, _A2 = 0.6822365335719091, -0.03230286765269967

SCHEMES = {
    "leapfrog": Scheme(2, 0.3, _mirrored(Kick(0.5), Drift(1.0))),
    "omelyan2": Scheme(2, 0.8, _mirrored(Kick(_OMELYAN2), Drift(0.5), Kick(1 - 2 * _OMELYAN2))),
    "omelyan4": Scheme(
        4,
        1.3,
        _mirrored(
            *(Kick(_B1), Drift(_A1), Kick(_B2), Drift(_A2)),
            *(Kick(0.5 - _B1 - _B2), Drift(1 - 2 * (_A1 + _A2))),
        ),
    ),
    "force-gradient": Scheme(4, 0.9, _mirrored(Kick(1 / 6), Drift(0.5), Kick(2 / 3, 1 / 24))),
}


def _nested(levels: Sequence[tuple[Scheme, int]], level: int, time: float) -> Iterator[Move]:
    if level == len(levels):
        yield Drift(time)
        return
    scheme, steps = levels[level]
    step = time / steps
    for move in scheme.moves * steps:
        if isinstance(move, Kick):
            yield Kick(move.time * step, move.displacement * step**2, level)
        else:
            yield from _nested(levels, level + 1, move.time * step)


def trajectory(levels: Sequence[tuple[Scheme, int]], time: float) -> Iterator[Move]:
    """Each level takes its number of steps in place of each drift of the level before it.

    A level's kicks between two drifts are joined, so that its force is computed once.
    """
    due: dict[tuple[float, int], float] = {}
    for move in _nested(levels, 0, time):
        if isinstance(move, Kick):
            due[move[1:]] = due.get(move[1:], 0.0) + move.time
            continue
        yield from (Kick(total, *kind) for kind, total in due.items())
        yield move
        due = {}
    yield from (Kick(total, *kind) for kind, total in due.items())
