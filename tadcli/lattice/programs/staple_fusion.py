"""One instruction for a staple of three links, in place of two products.

The last row of an SU(2) or SU(3) matrix follows from the others, so only the leading rows are
multiplied through, and they stay in the processor's registers. That saves a quarter of the work.
"""

from collections import Counter
from dataclasses import replace

from tadcli.lattice.programs.assembler import (
    COPY,
    FETCH,
    PLUS,
    PRODUCT_PLUS,
    Assembly,
    Instruction,
    allocate,
)
from tadcli.theory.paths import AXES

#: a b† d†, or with 1 added a† b† d. Add 2 for a further + weight c.
STAPLE = 13
# By the daggers of the first product and of the second.
_SHAPES = {(2, 2): 0, (3, 0): 1}


def _operands(step: Instruction) -> dict[str, int]:
    """Those of a, b and c that an instruction of the assembler reads."""
    forms = (PRODUCT_PLUS, "ab"), (PLUS, "abc"), (COPY, "ac"), (FETCH, "a")
    names = next((names for below, names in forms if step.form < below), "")
    return {name: getattr(step, name) for name in names}


def _by_position(assembly: Assembly) -> list[Instruction]:
    """The instructions, with each operand named by the position of the one that made it."""
    makers: dict[int, int] = {}
    code = []
    for position, step in enumerate(assembly.instructions):
        read = {name: makers[register] for name, register in _operands(step).items()}
        code.append(
            Instruction(
                step.form, step.target, leaf=step.leaf, weight=step.weight, scale=step.scale, **read
            )
        )
        makers[step.target] = position
    return code


def _fetches_link(step: Instruction) -> bool:
    """Any further matrices that a site holds need not be in the group."""
    return step.form == FETCH and step.leaf is not None and step.leaf.axis in AXES


def with_fused_staples(assembly: Assembly, apart: bool = False) -> Assembly:
    """A program with the same result, provided that the links are in the group."""
    code = _by_position(assembly)
    uses = Counter(value for step in code for value in _operands(step).values())
    kept = dict(enumerate(code))
    for position, second in enumerate(code):
        if second.form >= PLUS or uses[second.a] > 1 or code[second.a].form >= PRODUCT_PLUS:
            continue
        first = code[second.a]
        shape = _SHAPES.get((first.form, second.form % 4))
        if shape is not None and all(
            _fetches_link(code[at]) for at in (first.a, first.b, second.b)
        ):
            form = STAPLE + shape + 2 * (second.form >= PRODUCT_PLUS)
            kept[position] = replace(second, form=form, a=first.a, b=first.b, d=second.b)
            del kept[second.a]
    return allocate(kept, apart)
