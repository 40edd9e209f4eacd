import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tadcli.cli.options import Shared, with_shared_options
from tadcli.errors import InputError, TadcliError
from tadcli.storage.results import Result

if TYPE_CHECKING:
    from tadcli.card import Card

# An option replaces whichever of its rivals the card has.
_RIVALS = (("beta0", "beta", "beta10"), ("chi0", "chi"))


def _numbers(name: str, meaning: str) -> Any:
    return typer.Option(f"--{name}", metavar="X[,X...]", help=meaning)


def _card(shared: Shared, path: Path | None, options: dict[str, tuple[str, Any]]) -> "Card":
    """The card under the options, which are given as {option: (key in the card, value)}."""
    given = {name: (key, value) for name, (key, value) in options.items() if value is not None}
    if not (path or shared.settings or "action" in given):
        raise InputError("There is no action. Give --action, as in --action symanzik, or a card.")
    try:
        card = shared.card(path, [f"{key}={value}" for key, value in given.values()])
    except InputError as fault:
        message = str(fault)
        for name, (key, _) in given.items():
            message = re.sub(rf"--set {key}=.*?: \[\w+\] \w+ =", f"--{name}", message)
        raise InputError(message) from None
    replaced: dict[str, None] = {}
    for rivals in _RIVALS:
        chosen = [name for name in rivals if name in given]
        if len(chosen) > 1:
            raise InputError(f"Choose one of --{chosen[0]} and --{chosen[1]}.")
        replaced |= {name: None for name in rivals if chosen and name not in chosen}
    return card.model_copy(update={"predict": card.predict.model_copy(update=replaced)})


def _listed(values: list[str] | None) -> str | None:
    return None if not values else f"[{','.join(value.strip('[] ') for value in values)}]"


def _bare_numbers(result: Result, column: str) -> str:
    """All or nothing, as a script cannot tell which line is missing."""
    if result.failures:
        raise TadcliError("\n".join(result.failures))
    numbers = [key for key, value in result.rows[0].items() if type(value) in (int, float)]
    if column not in numbers:
        raise InputError(f"--value {column} is not one of {', '.join(numbers)}.")
    return "\n".join(f"{row[column]:.12g}" for row in result.rows)


@with_shared_options
def predict(
    shared: Shared,
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[CARD]", help="A run card, which the options override."),
    ] = None,
    action: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="wilson, symanzik, luscher-weisz, iwasaki or dbw2."),
    ] = None,
    beta0: Annotated[list[str] | None, _numbers("beta0", "The bare β0 = 2N/g0².")] = None,
    beta: Annotated[list[str] | None, _numbers("beta", "The rescaled β = β0/(u_s³u_t).")] = None,
    beta10: Annotated[
        list[str] | None, _numbers("beta10", "10/g², the β of MILC and Chroma for Lüscher–Weisz.")
    ] = None,
    chi0: Annotated[list[str] | None, _numbers("chi0", "The bare anisotropy χ0.")] = None,
    chi: Annotated[list[str] | None, _numbers("chi", "The rescaled χ = χ0 u_s/u_t.")] = None,
    tadpole: Annotated[
        str | None, typer.Option(metavar="SCHEME", help="landau (the default), plaquette or none.")
    ] = None,
    colours: Annotated[
        str | None, typer.Option("--colours", "--colors", metavar="N", help="N of SU(N).")
    ] = None,
    unit_u_t: Annotated[
        bool, typer.Option("--unit-u-t", help="Put u_t = 1 in the action, and solve for u_s.")
    ] = False,
    order: Annotated[
        str | None, typer.Option(metavar="LOOPS", help="2 leaves out a known three-loop term.")
    ] = None,
    fit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The fit.json of your own three-loop fit.")
    ] = None,
    value: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Print only this number, such as u_s, for each row."),
    ] = None,
) -> None:
    """Predict the self-consistent u_s and u_t, without a simulation.

    The errors include the truncation of the series. Lists of couplings give a row for each pair.
    """
    if value is not None and shared.form != "table":
        raise InputError(f"Choose one of --value and --{shared.form}.")
    couplings = {"beta0": beta0, "beta": beta, "beta10": beta10, "chi0": chi0, "chi": chi}
    options = {
        "action": ("action.name", action),
        "tadpole": ("action.tadpole", tadpole),
        "colours": ("action.colours", colours),
        "unit-u-t": ("predict.unit_u_t", "true" if unit_u_t else None),
        "order": ("predict.order", order),
        "fit": ("predict.fit", fit and fit.absolute()),
        **{name: (f"predict.{name}", _listed(values)) for name, values in couplings.items()},
    }
    card, job = _card(shared, path, options), shared.job(path.stem if path else "predict")
    from tadcli.cli.views.predict import predict_tables
    from tadcli.stages.predict import run

    result = run(card, job)
    if value is None:
        shared.show(result, predict_tables)
        return
    numbers = _bare_numbers(result, value)
    if job.ranks.is_root:
        print(numbers)
