"""From a graph of products to a short list of instructions on matrix registers.

One kernel interprets the instructions of any action, so a new action needs no compiling. Choosing
the next instruction costs little beside a matrix product on eight sites.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

from tadcli.lattice.programs.products import Leaf, Node, Product, Sum, Term, children, in_order

# What an instruction computes. Add 1 for a†, and to a product add 2 for b†.
PRODUCT = 0  # a b
PRODUCT_PLUS = 4  # a b + weight c
PLUS = 8  # a + weight c
COPY = 10  # a
FETCH = 12  # the link `leaf`

#: The register that holds the result of `assemble_value`.
RESULT = 0
#: In place of a target: add scale × the result to the staple sum of the link `leaf`.
TO_SUMS = 2**31 - 1
_UNUSED = -1


@dataclass
class Instruction:
    form: int
    target: int
    a: int = _UNUSED
    b: int = _UNUSED
    c: int = _UNUSED
    leaf: Leaf | None = None
    weight: float = 0.0
    scale: float = 1.0
    d: int = _UNUSED


class _Value(NamedTuple):
    """scale × register, or scale × register†."""

    scale: float
    register: int
    dagger: bool


class Assembly(NamedTuple):
    instructions: list[Instruction]
    registers: int

    @property
    def leaves(self) -> list[Leaf]:
        return [step.leaf for step in self.instructions if step.leaf and step.form == FETCH]

    @property
    def products(self) -> int:
        return sum(step.form < PLUS for step in self.instructions)


class _Assembler:
    def __init__(self, outputs: Sequence[Term]) -> None:
        nodes = in_order(term.node for term in outputs)
        self._uses = Counter(term.node for node in nodes for term in children(node))
        self._uses.update(term.node for term in outputs)
        self._known: dict[Node, _Value] = {}
        self.code: list[Instruction] = []

    def output(self, term: Term) -> tuple[Instruction, float]:
        """A last instruction that computes the term, up to a factor, and whose result is free."""
        value = self._value(term)
        if value.dagger or self._uses[term.node] > 1 or isinstance(term.node, Leaf):
            self._emit(COPY + value.dagger, a=value.register)
        return self.code[-1], value.scale

    def _emit(self, form: int, **operands: Any) -> int:
        self.code.append(Instruction(form, len(self.code), **operands))
        return len(self.code) - 1

    def _value(self, term: Term) -> _Value:
        node = term.node
        if node not in self._known:
            if isinstance(node, Leaf):
                value = _Value(1.0, self._emit(FETCH, leaf=node), False)
            else:
                terms = node.terms if isinstance(node, Sum) else (Term(1.0, node),)
                value = self._sum([each.times(1.0, term.dagger) for each in terms], node)
                value = value._replace(dagger=value.dagger != term.dagger)
            self._known[node] = value
        scale, register, dagger = self._known[node]
        return _Value(scale * term.scale, register, dagger != term.dagger)

    def _sum(self, terms: Sequence[Term], whole: Node) -> _Value:
        """Each product that is needed only here is computed onto the running total."""

        def is_private(term: Term) -> bool:
            return isinstance(term.node, Product) and (
                term.node is whole or self._uses[term.node] == 1
            )

        total = None
        for term in sorted(terms, key=is_private):
            flip = total is not None and total.dagger
            if is_private(term):
                factors = children(term.node)[:: -1 if term.dagger != flip else 1]
                a, b = (self._value(factor.times(1.0, term.dagger != flip)) for factor in factors)
                scale = term.scale * a.scale * b.scale
                form = (PRODUCT if total is None else PRODUCT_PLUS) + a.dagger + 2 * b.dagger
                operands = {"a": a.register, "b": b.register}
            elif total is None:
                total = self._value(term)
                continue
            else:
                scale, register, dagger = self._value(term)
                form, operands = PLUS + (dagger != flip), {"a": register}
            addend = {} if total is None else {"c": total.register, "weight": total.scale / scale}
            total = _Value(scale, self._emit(form, **operands, **addend), flip)
        assert total is not None
        return total


def allocate(code: dict[int, Instruction], apart: bool = False) -> Assembly:
    """Give each value the lowest register that is free, as low ones stay in the cache.

    The instructions come with their operands named by the keys of those that make them. To be
    `apart`, a target is no operand but c, and RESULT is left for the results.
    """
    last_use = {
        value: key for key, step in code.items() for value in (step.a, step.b, step.c, step.d)
    }
    live: dict[int, int] = {}
    registers = 1
    for key, step in code.items():
        step.a, step.b, step.c, step.d = (
            live.get(v, RESULT) for v in (step.a, step.b, step.c, step.d)
        )
        live = {value: register for value, register in live.items() if last_use[value] > key}
        if key in last_use:
            taken = {*live.values(), *((RESULT, step.a, step.b, step.d) if apart else ())}
            step.target = live[key] = next(r for r in count() if r not in taken)
            registers = max(registers, step.target + 1)
        elif step.target != TO_SUMS:
            step.target = RESULT
    return Assembly(list(code.values()), registers)


def assemble_value(term: Term, apart: bool = False) -> tuple[Assembly, float]:
    """Instructions that leave the term, divided by the returned factor, in register RESULT."""
    assembler = _Assembler([term])
    _, factor = assembler.output(term)
    return allocate(dict(enumerate(assembler.code)), apart), factor


def assemble_sums(contributions: Sequence[tuple[Leaf, Term]], apart: bool = False) -> Assembly:
    """Instructions that add each term to the staple sum of its link."""
    assembler = _Assembler([term for _, term in contributions])
    for leaf, term in contributions:
        last, scale = assembler.output(term)
        last.target, last.leaf, last.scale = TO_SUMS, leaf, scale
    return allocate(dict(enumerate(assembler.code)), apart)
