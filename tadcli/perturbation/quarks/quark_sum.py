"""One flavour's part of a two-loop coefficient: −½ (N² − 1) ⟨Tr Π D Q D⟩."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.perturbation.exact.graded import graded_axes
from tadcli.perturbation.exact.lattice_sum import (
    TENSOR_BYTES,
    Lattice,
    Values,
    action_key,
    symmetries,
)
from tadcli.perturbation.exact.modes import Grid, Line, matrix_product
from tadcli.perturbation.observables import Sides, observables
from tadcli.perturbation.quarks.axes import InfiniteAxis, PeriodicAxis, QuarkAxis
from tadcli.perturbation.quarks.polarisation import Polarisation
from tadcli.perturbation.rules import Rules
from tadcli.perturbation.rules.propagator import change_gauge, landau_propagator
from tadcli.perturbation.rules.vertices import expand
from tadcli.runtime.progress import Advance
from tadcli.theory.actions import Action
from tadcli.theory.paths import TIME
from tadcli.theory.quarks import Quark

_SECONDS_PER_MOMENTUM = 3e-6


def require_quark_lattice(quark: Quark, lattice: Lattice) -> None:
    if lattice.twist or lattice.squashing:
        raise InputError(
            "Quarks cannot live on a twisted lattice, as the fundamental representation feels the "
            'twist\'s centre phases. Use [lattice] twist = 0, or volume = "infinite".'
        )
    if quark.is_staggered and any(extent % 2 for extent in lattice.size):
        raise InputError(f"Staggered quarks need even extents, and the lattice is {lattice}.")


@dataclass(frozen=True)
class QuarkSum:
    """The loop of one flavour, on a periodic `lattice` or else at a `level` of infinite volume."""

    action: Action
    quark: Quark
    lattice: Lattice | None
    sides: Sides = None
    gauge: float = 0.0
    level: int = 0

    def __str__(self) -> str:
        where = self.lattice or f"graded level {self.level}"
        return f"{where} ({self.quark.action} quarks)"

    def describe(self) -> dict[str, Any]:
        """All that the values depend on, as JSON."""
        return {
            **action_key(self.action),
            "quark": self.quark.describe(),
            **({"size": list(self.lattice.size)} if self.lattice else {"level": self.level}),
            "observable": list(self.sides) if self.sides else "link",
            "gauge": float(self.gauge),
        }

    @property
    def axes(self) -> list[QuarkAxis]:
        stride = 2 if self.quark.is_staggered else 1
        if self.lattice is None:
            return [InfiniteAxis(each, stride) for each in graded_axes(self.level, self.action.chi)]
        return [PeriodicAxis(n, stride, axis == TIME) for axis, n in enumerate(self.lattice.size)]

    @property
    def momenta_count(self) -> float:
        if self.lattice:
            return math.prod(n // 2 + 1.0 for n in self.lattice.size)
        return math.prod(float(len(axis.gluon.momenta)) for axis in self.axes)

    @property
    def cost(self) -> float:
        """Rough seconds of one core."""
        return _SECONDS_PER_MOMENTUM * self.momenta_count

    @property
    def memory(self) -> float:
        """An estimate of the peak, in bytes."""
        return 5 * TENSOR_BYTES * self.momenta_count


def _reflections(action: Action, slab: Grid) -> Iterator[tuple[Grid, NDArray[np.float64]]]:
    """The images of folded momenta that the gauge action tells apart, each with its Π's factor."""
    mirrors = symmetries(action.weighted())[0]
    images = list(product(*((1,) if is_mirror else (1, -1) for is_mirror in mirrors)))
    for signs in images:
        axes = zip(slab.lines, signs, mirrors, strict=True)
        grid = Grid(tuple(Line(sign * it.momenta, it.weights, mirror) for it, sign, mirror in axes))
        yield grid, np.outer(signs, signs).reshape(4, 4, 1, 1, 1, 1) / len(images)


def evaluate_quark_loop(quark_sum: QuarkSum, advance: Advance = lambda amount: None) -> Values:
    """`quarks_<label>` for one flavour. `advance` is as for `diagrams.evaluate`."""
    action, measured = quark_sum.action, observables(quark_sum.sides)
    rules, values = Rules(action), dict.fromkeys(measured, 0.0)
    polarisation = Polarisation(quark_sum.quark, action.chi, quark_sum.axes, lambda: advance(0))
    tensor, vertex = polarisation.tensor(), rules.gluon(2)
    advance(quark_sum.cost / 2)
    slabs = list(polarisation.grid.slabs())
    for part, slab in slabs:
        advance(quark_sum.cost / 2 / len(slabs))
        for grid, factor in _reflections(action, slab):
            advance(0)
            gluon = landau_propagator(grid.kernel(vertex), grid.momenta, rules.weights)
            change_gauge(gluon, grid.momenta, rules.weights, quark_sum.gauge)
            dressed = matrix_product(gluon, matrix_product(factor * tensor[:, :, part], gluon))
            for label, paths in measured.items():
                values[label] += grid.mean_trace(grid.kernel(expand(paths, 2)), dressed)
    colour = (action.colours**2 - 1) / (4 * action.colours)
    return {f"quarks_{label}": colour * value for label, value in values.items()}
