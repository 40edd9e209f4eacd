"""A loop's coefficient as a formula, such as "-(1 - 0.6264*log(u0))/12".

The text is parsed into a tree of arithmetic, which is then walked. It is never executed.
"""

import ast
import math
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from tadcli import limits
from tadcli.errors import InputError

#: u0 is (u_s³u_t)^(1/4), and chi is the rescaled anisotropy.
VARIABLES = ("u0", "u_s", "u_t", "chi")


def _power(base: Any, exponent: Any) -> Any:
    """A series that starts at order g² has whole powers only, and a negative number no root."""
    if isinstance(base, float):
        return np.float64(base) ** exponent
    is_small_whole = isinstance(exponent, float) and exponent in range(limits.PATH_LINKS)
    return base ** (int(exponent) if is_small_whole else exponent)


_CONSTANTS = {"pi": math.pi}
_FUNCTIONS = {"log": np.log, "ln": np.log, "exp": np.exp, "sqrt": np.sqrt}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_GRAMMAR = "Use numbers, + - * / ^, brackets, log, exp, sqrt, pi, "


def _grammar(names: Iterable[str]) -> str:
    return _GRAMMAR + ", ".join(name for name in names if name not in _CONSTANTS)


def _walk(node: ast.expr, values: dict[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return np.float64(number)
        case ast.Name(id=name) if name in values:
            return values[name]
        case ast.UnaryOp(op=sign) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_walk(node.operand, values))
        case ast.BinOp(op=sign) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_walk(node.left, values), _walk(node.right, values))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_walk(argument, values))
    raise InputError(f"has `{ast.unparse(node)}`, which is not arithmetic. {_grammar(values)}")


@dataclass(frozen=True)
class Formula:
    """Raises InputError, with the end of a sentence about the text, if that is not arithmetic."""

    text: str
    names: ClassVar[tuple[str, ...]] = VARIABLES

    def __post_init__(self) -> None:
        self.of({})

    @classmethod
    def parsed(cls, text: str) -> Self | float:
        """The formula, or its value if it has no variable."""
        if len(text) > limits.FORMULA_CHARACTERS:
            raise InputError(f"is longer than {limits.FORMULA_CHARACTERS} characters")
        formula = cls(text)
        return formula if formula.variables else float(formula.of({}))

    @cached_property
    def variables(self) -> frozenset[str]:
        names = (node.id for node in ast.walk(self._tree) if isinstance(node, ast.Name))
        return frozenset(self.names).intersection(names)

    def at(self, u_s: Any, u_t: Any, chi: float) -> Any:
        """The value, for factors that are numbers or power series. It may be infinite or NaN."""
        u0 = (u_s**3 * u_t) ** 0.25
        return self.of({"u0": u0, "u_s": u_s, "u_t": u_t, "chi": float(chi)})

    def of(self, given: Mapping[str, Any]) -> Any:
        """The value, with 1 for each variable that is not given."""
        values = _CONSTANTS | {name: given.get(name, 1.0) for name in self.names}
        try:
            with np.errstate(all="ignore"):
                return _walk(self._tree, values)
        except ArithmeticError:
            return math.nan

    @cached_property
    def _tree(self) -> ast.expr:
        try:
            return ast.parse(self.text.strip().replace("^", "**"), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError(f"is not a number or a formula. {_grammar(self.names)}") from None
