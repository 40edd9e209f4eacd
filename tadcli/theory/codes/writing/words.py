"""What the input of all codes has in common."""

import math

from tadcli.theory.codes.matching import CodedRun
from tadcli.theory.quarks import BareQuark


def number(value: float, otherwise: str = "UNKNOWN") -> str:
    """Nine digits. One that only the user knows is a word, at which the code will stop."""
    return otherwise if math.isnan(value) else repr(float(f"{value:.9g}") + 0.0)


def mass(quark: BareQuark) -> str:
    return number(quark.mass, "BARE_MASS")


def flavours(quark: BareQuark) -> str:
    return f"{quark.flavours} flavour{'s' * (quark.flavours > 1)}"


def scheme_comment(coded: CodedRun) -> str:
    """No code's input says what defines u0, so a comment does. `reading` looks for it."""
    action = coded.run.action
    is_hidden = not coded.action.factors and action.tadpole != "none" and any(action.factors_left)
    return f"tadpole = {action.tadpole}" + f"; u0 = {number(coded.u0)} is included" * is_hidden
