"""Checks of the arguments that a program passes, for kernels that would otherwise trust them."""

import math
from collections.abc import Collection
from numbers import Integral, Real

from tadcli.errors import InputError


def is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def require_integer(name: str, value: int, least: int) -> None:
    if not is_integer(value) or value < least:
        raise InputError(f"{name} = {value!r} is not a whole number of at least {least}.")


def require_positive(name: str, value: float, or_zero: bool = False) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not is_number or value < 0 or (value == 0 and not or_zero):
        raise InputError(f"{name} = {value!r} is not {'zero or ' * or_zero}a positive number.")


def require_one_of(name: str, value: object, choices: Collection[object]) -> None:
    if value not in tuple(choices):
        raise InputError(f"{name} = {value!r} is not known. Use {' or '.join(map(repr, choices))}.")


def require_per_axis(name: str, values: Collection[int]) -> None:
    if not (isinstance(values, Collection) and len(values) == 4 and all(map(is_integer, values))):
        raise InputError(f"{name} = {values!r} is not four whole numbers, for x, y, z and t.")
