"""An action's vertices by kind, and the components of a rule, as a person would list them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.rules import Rules
from tadcli.perturbation.rules.ghosts import GhostVertex, MeasureVertex
from tadcli.perturbation.rules.vertices import Vertex, unmerged_count

AnyVertex = Vertex | GhostVertex | MeasureVertex

_KINDS = "gluon", "ghost", "measure", "counterterm-s", "counterterm-t"


class VertexCount(NamedTuple):
    """`unmerged` is the number of a gluon vertex's terms before like ones are added."""

    vertex: str
    gluons: int
    power_of_g: int
    terms: int
    unmerged: int | None = None


class Component(NamedTuple):
    directions: str
    real: float
    imaginary: float


def vertex_of(rules: Rules, kind: str, gluons: int) -> AnyVertex:
    """A counterterm is per unit of d_s or d_t, and is empty if the action lacks that factor."""
    if not kind.startswith("counterterm"):
        return getattr(rules, kind)(gluons)
    spatial, temporal = rules.action.divided
    d = (spatial, 0) if kind == "counterterm-s" else (0, temporal)
    return rules.counterterm(gluons, *d)


def counted_vertices(rules: Rules, order: int) -> Iterator[tuple[VertexCount, AnyVertex]]:
    """Each vertex that has up to `order` legs and does not vanish."""
    for kind in _KINDS:
        for gluons in range(1, order - 1) if kind == "ghost" else range(2, order + 1):
            if not (vertex := vertex_of(rules, kind, gluons)):
                continue
            if kind == "gluon":
                unmerged = unmerged_count(rules.action.weighted(), gluons)
                yield VertexCount(kind, gluons, gluons - 2, len(vertex), unmerged), vertex
            else:
                yield VertexCount(kind, gluons, gluons, len(vertex)), vertex


def components(tensor: NDArray, directions: Sequence[int] = ()) -> Iterator[Component]:
    """The one with these directions, counted from 1, or else all but the zeros."""
    noise = 1e-14 * max(1.0, np.abs(tensor).max())
    real, imaginary = (
        np.where(np.abs(part) > noise, part, 0) for part in (tensor.real, tensor.imag)
    )
    named = [[direction - 1 for direction in directions]] if directions else []
    for axes in named or np.argwhere((real != 0) | (imaginary != 0)).tolist():
        label = " ".join(str(axis + 1) for axis in axes)
        yield Component(label, float(real[*axes]), float(imaginary[*axes]))
