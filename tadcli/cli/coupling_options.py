"""The options of `predict` and `tune` that name an action and its couplings."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tadcli.cli.options import Shared
from tadcli.errors import InputError

if TYPE_CHECKING:
    from tadcli.card import Card

#: {option: (key in the card, value)}, where None is an option that was not given.
Options = dict[str, tuple[str, Any]]

_RIVALS = (("beta0", "beta", "beta10", "spacing"), ("chi0", "chi", "xi-r"))


def _numbers(name: str, meaning: str) -> Any:
    return typer.Option(f"--{name}", metavar="X[,X...]", help=meaning)


ActionName = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="wilson, symanzik, morningstar-peardon, luscher-weisz, luscher-weisz-1loop, iwasaki "
        "or dbw2; with sea quarks, milc-hisq, milc-asqtad, clqcd or hadspec.",
    ),
]
Beta0 = Annotated[list[str] | None, _numbers("beta0", "The bare β0 = 2N/g0².")]
Beta = Annotated[list[str] | None, _numbers("beta", "The rescaled β = β0/(u_s³u_t) = 2N/g².")]
Beta10 = Annotated[
    list[str] | None, _numbers("beta10", "10/g², the β of MILC and Chroma for Lüscher–Weisz.")
]
Chi0 = Annotated[list[str] | None, _numbers("chi0", "The bare anisotropy χ0.")]
Chi = Annotated[list[str] | None, _numbers("chi", "The rescaled χ = χ0 u_s/u_t.")]
Spacing = Annotated[list[str] | None, _numbers("spacing", "a_s in fm, in place of a β.")]
XiR = Annotated[list[str] | None, _numbers("xi-r", "The true anisotropy a_s/a_t, in place of a χ.")]
Tadpole = Annotated[
    str | None,
    typer.Option(
        metavar="SCHEME",
        help="landau, plaquette or none. The default is plaquette for morningstar-peardon, "
        "luscher-weisz-1loop and those with quarks, and landau for the others.",
    ),
]
Colours = Annotated[
    str | None, typer.Option("--colours", "--colors", metavar="N", help="N of SU(N).")
]
UnitUt = Annotated[
    bool, typer.Option("--unit-u-t", help="Put u_t = 1 in the action, and solve for u_s.")
]


def action_options(
    name: str | None, tadpole: str | None, colours: str | None, unit_u_t: bool
) -> Options:
    return {
        "action": ("action.name", name),
        "tadpole": ("action.tadpole", tadpole),
        "colours": ("action.colours", colours),
        "unit-u-t": ("predict.unit_u_t", "true" if unit_u_t else None),
    }


def coupling_options(**couplings: list[str] | None) -> Options:
    return {
        name.replace("_", "-"): (
            f"predict.{name}",
            f"[{','.join(it.strip('[] ') for it in typed)}]" if typed else None,
        )
        for name, typed in couplings.items()
    }


def card_with(shared: Shared, path: Path | None, options: Options) -> "Card":
    """The card under the options. A coupling replaces the card's, in whichever convention."""
    from tadcli.stages.predict.couplings import without_rivals

    given = {name: (key, value) for name, (key, value) in options.items() if value is not None}
    for rivals in _RIVALS:
        if len(chosen := [name for name in rivals if name in given]) > 1:
            raise InputError(f"Choose one of --{chosen[0]} and --{chosen[1]}.")
    try:
        card = shared.card(path, [f"{key}={value}" for key, value in given.values()])
    except InputError as fault:
        message = str(fault)
        for name, (key, _) in given.items():
            message = re.sub(rf"--set {key}=.*?: \[\w+\] \w+ =", f"--{name}", message)
        raise InputError(message) from None
    return without_rivals(card, [name.replace("-", "_") for name in given])
