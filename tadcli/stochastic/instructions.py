"""The assembled programs of `lattice`, for links and coefficients that are series.

The assembler only multiplies and divides the loops' weights, so it takes series in g² as well as
numbers. Here each of its instructions also gets the terms in g⁰ of its operands, which are the
same multiples of the unit matrix at every site.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gvar.powerseries import PowerSeries
from numpy.typing import NDArray

from tadcli.lattice.programs.assembler import (
    COPY,
    FETCH,
    PLUS,
    PRODUCT_PLUS,
    TO_SUMS,
    Assembly,
    assemble_sums,
)
from tadcli.lattice.programs.products import Leaf, site_derivatives
from tadcli.theory.actions import Loop
from tadcli.theory.paths import Path

#: Paths, each with its c_W as coefficients of g⁰, g², g⁴, …
SeriesLoops = Sequence[tuple[Path, NDArray[np.float64]]]

#: The columns of `Code.instructions`. TERMS counts the coefficients of the weight, and likewise.
FORM, TARGET, A, B, C, OFFSET, AXIS, WEIGHT_TERMS, SCALE_TERMS = range(9)
#: The rows of `Code.numbers[instruction]`. UNITS has the terms in g⁰ of a, b, c and the result.
UNITS, WEIGHT, SCALE = range(3)


class Code(NamedTuple):
    """Programs as arrays. Program p is the instructions from `starts[p]` to `starts[p + 1]`."""

    instructions: NDArray[np.int64]
    numbers: NDArray[np.float64]
    starts: NDArray[np.int64]
    leaves: list[Leaf]
    registers: int
    products: int
    #: For each axis, the term in g⁰ of a link's staple sum, which is left out of the sums.
    unit_staples: NDArray[np.float64]


def force_assembly(loops: SeriesLoops) -> Assembly:
    """The program that adds each loop to the staple sums of its links."""
    # A weight must be fit to divide by, so loops that start at a higher order are assembled apart.
    by_first_order: dict[int, list[Loop]] = defaultdict(list)
    for path, series in loops:
        if series.any():
            first = int(np.flatnonzero(series)[0])
            weight: Any = PowerSeries(np.pad(series[first:], (0, first)))
            by_first_order[first].append(Loop(path, weight))
    instructions, registers = [], 1
    for first, group in sorted(by_first_order.items()):
        assembly = assemble_sums(site_derivatives(group), apart=True)
        power: Any = PowerSeries(np.eye(len(loops[0][1]))[first])
        for instruction in assembly.instructions:
            instruction.scale = power * instruction.scale
        instructions += assembly.instructions
        registers = max(registers, assembly.registers)
    return Assembly(instructions, registers)


def _terms(weight: float | PowerSeries) -> NDArray[np.float64]:
    terms = np.array(weight.c if isinstance(weight, PowerSeries) else [weight], float)
    return np.trim_zeros(terms, "b")


def encode(assemblies: Sequence[Assembly], orders: int) -> Code:
    """The arrays that `program.run` interprets, for series up to g^orders."""
    leaves = list(dict.fromkeys(leaf for each in assemblies for leaf in each.leaves))
    spare = max(each.registers for each in assemblies)
    listed = [instruction for each in assemblies for instruction in each.instructions]
    instructions = np.zeros((len(listed), 9), np.int64)
    numbers = np.zeros((len(listed), 3, max(orders // 2 + 1, 4)))
    units, unit_staples = np.zeros(spare + 1), np.zeros(4)
    for row, values, each in zip(instructions, numbers, listed, strict=True):
        has_addend, is_summed = PRODUCT_PLUS <= each.form < COPY, each.target == TO_SUMS
        weight = _terms(each.weight if has_addend else 0.0)[: orders // 2 + 1]
        scale = _terms(each.scale if is_summed else 0.0)[: orders // 2 + 1]
        values[WEIGHT, : len(weight)], values[SCALE, : len(scale)] = weight, scale

        target = spare if is_summed else each.target
        a, b, c = units[[each.a, each.b, each.c]]
        unit = (a * b if each.form < PLUS else a) + values[WEIGHT, 0] * c
        units[target] = 1.0 if each.form == FETCH else unit
        values[UNITS, :4] = a, b, c, units[target]

        offset, axis = (leaves.index(each.leaf), each.leaf.axis) if each.leaf else (0, 0)
        unit_staples[axis] += values[SCALE, 0] * units[target]
        row[:] = each.form, target, each.a, each.b, each.c, offset, axis, len(weight), len(scale)
    starts = np.cumsum([0, *(len(each.instructions) for each in assemblies)])
    products = sum(each.products for each in assemblies)
    return Code(instructions, numbers, starts, leaves, spare + 1, products, unit_staples)
