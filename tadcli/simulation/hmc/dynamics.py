"""Hamilton's equations for H = p·p/2 + S, with dU/dτ = p_a T^a U. All ranks must call."""

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.field import GaugeField
from tadcli.lattice.group import exp
from tadcli.lattice.lanes import LaneArray, Scalar, Vector, kernel, traced
from tadcli.lattice.layout import HELD, LABEL
from tadcli.lattice.programs.force import take_force
from tadcli.lattice.random import gaussians
from tadcli.simulation.hmc.schemes import Drift, Move

#: Of the links: sums for `take_force`, and the factor that turns what it gives into dp/dτ.
Force = Callable[[LaneArray], tuple[LaneArray, float]]


class Term(Protocol):
    """A term of the action."""

    def refresh(self, field: GaugeField, key: int, number: int) -> float:
        """Draw the term's own fields for a trajectory, and return its value."""

    def value(self, field: GaugeField) -> float: ...


@traced
def _normal(like: Vector, key: Scalar, number: Scalar, link: Scalar) -> Vector:
    return Vector(gaussians(key, number, link, len(like.parts)))


@traced
def _square(p: Vector) -> Scalar:
    return p.dot(p).total()


@kernel
def _draw(
    worker: int, start: int, stop: int, sites: NDArray, momenta: LaneArray, key: int, number: int
) -> None:
    for row in range(start, stop):
        for axis in range(4):
            link = 4 * sites[row, HELD] + axis
            momenta[link] = _normal(momenta[link], key, number, 4 * sites[row, LABEL] + axis)


@kernel
def _squares(
    worker: int, start: int, stop: int, owned: NDArray, momenta: LaneArray, squares: NDArray
) -> None:
    for index in range(start, stop):
        squares[index // 4] += _square(momenta[owned[index]])


@kernel
def _kick(
    worker: int,
    start: int,
    stop: int,
    owned: NDArray,
    links: LaneArray,
    sums: LaneArray,
    factors: NDArray,
    momenta: LaneArray,
) -> None:
    for link in owned[start:stop]:
        momenta[link] = momenta[link] + factors[link % 4] * take_force(links, sums, link)


@kernel
def _drift(
    worker: int,
    start: int,
    stop: int,
    owned: NDArray,
    links: LaneArray,
    momenta: LaneArray,
    times: NDArray,
    moved: LaneArray,
) -> None:
    for link in owned[start:stop]:
        moved[link] = exp(times[link % 4] * momenta[link]) @ links[link]


class Dynamics:
    """A field with its `momenta`. Time passes for the links of each axis at its own speed."""

    def __init__(self, field: GaugeField, speeds: Sequence[float] = (1, 1, 1, 1)) -> None:
        self._field, self._layout, self._speeds = field, field.layout, np.array(speeds, float)
        self.momenta, self._push = (self._layout.algebra(len(field.links)) for _ in range(2))
        self._displaced = self._layout.matrices(len(field.links))
        self._owned = (4 * self._layout.sites[:, HELD, None] + np.arange(4)).ravel()

    def refresh(self, key: int, number: int) -> None:
        sites = self._layout.sites
        self._layout.team.share(_draw, len(sites), 20, sites, self.momenta, key, number)

    def kinetic_energy(self) -> float:
        squares = np.zeros((1, len(self._layout.sites)))
        _squares(0, 0, len(self._owned), self._owned, self.momenta, squares[0])
        return self._layout.means(squares)[0] * self._layout.volume / 2

    def integrate(self, levels: Sequence[Force], moves: Iterable[Move]) -> None:
        links = self._field.links
        for move in moves:
            if isinstance(move, Drift):
                self._drift(self.momenta, move.time, links)
                continue
            self._layout.pause()
            force, where = levels[move.level], links
            if move.displacement:
                self._push.data[:] = 0
                self._kick(force, links, 1.0, self._push)
                self._drift(self._push, move.displacement, where := self._displaced)
            self._kick(force, where, move.time, self.momenta)

    def _kick(self, force: Force, links: LaneArray, time: float, momenta: LaneArray) -> None:
        sums, factor = force(links)
        arguments = self._owned, links, sums, factor * time * self._speeds, momenta
        self._layout.team.share(_kick, len(self._owned), 1, *arguments)

    def _drift(self, momenta: LaneArray, time: float, moved: LaneArray) -> None:
        arguments = self._owned, self._field.links, momenta, time * self._speeds, moved
        self._layout.team.share(_drift, len(self._owned), 5, *arguments)
