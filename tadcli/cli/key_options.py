"""Options that stand for keys of the card, so that a simple job needs no card."""

import inspect
import re
from collections.abc import Collection, Mapping
from typing import Annotated, NamedTuple

import typer

_LIST = "X[,X...]"
#: Keys that say one thing in different conventions.
_RIVALS = (
    ("evolve.beta", "evolve.beta0", "evolve.beta10"),
    ("action.chi", "action.chi0"),
    ("evolve.u0", "evolve.u_s"),
    ("evolve.u0", "evolve.u_t"),
)


class KeyOption(NamedTuple):
    """`key` is "section.key". A metavar that ends in "...]" takes a list, and "" is a flag."""

    key: str
    metavar: str
    help: str

    @property
    def name(self) -> str:
        return "action" if self.key == "action.name" else self.key.partition(".")[2]

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("from_file", "from").replace("_", "-")

    @property
    def takes_list(self) -> bool:
        return self.metavar.endswith("...]")

    def parameter(self) -> inspect.Parameter:
        flags = [self.flag, *["--colors"] * (self.name == "colours")]
        option = typer.Option(*flags, metavar=self.metavar or None, help=self.help)
        kind = list[str] if self.takes_list else str if self.metavar else bool
        return inspect.Parameter(
            self.name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=None,
            annotation=Annotated[kind | None, option],
        )

    def setting(self, typed: str) -> str:
        """What the option means, in the form that --set takes."""
        is_list = self.takes_list and "," in typed
        return f"{self.key}=[{typed.strip('[] ')}]" if is_list else f"{self.key}={typed}"


def as_typed(value: str | list[str] | bool) -> str:
    """An option's value as one text. The values of a repeated option make a list."""
    if isinstance(value, list):
        return ",".join(each.strip("[] ") for each in value)
    return str(value).lower() if isinstance(value, bool) else value


def replaced_keys(given: Collection[KeyOption]) -> set[str]:
    """The keys of a card that yield to these options, as they say the same in another way."""
    keys = {option.key for option in given}
    return {key for rivals in _RIVALS if keys.intersection(rivals) for key in rivals} - keys


def naming_options(message: str, given: Mapping[KeyOption, str]) -> str:
    """A card's faults, each blamed on the option that was typed rather than on --set."""
    for option in given:
        message = re.sub(rf"--set {option.key}=.*?: \[\w+\] \w+ =", option.flag, message)
    return in_terms_of(message, given)


def in_terms_of(message: str, given: Collection[KeyOption]) -> str:
    """A message in which "[section] key" is the option that was typed for it."""
    for option in given:
        section, _, key = option.key.partition(".")
        message = re.sub(rf"\[{section}\] {key}\b( =(?= ))?", option.flag, message)
    return message


ACTION = (
    KeyOption("action.name", "NAME", "The gauge action, such as wilson, symanzik or iwasaki."),
    KeyOption("action.chi", _LIST, "The rescaled anisotropy χ = χ0 u_s/u_t; by default 1."),
    KeyOption("action.tadpole", "SCHEME", "landau, plaquette or none; for most actions, landau."),
    KeyOption("action.colours", "N", "N of SU(N); by default 3."),
)
UNIT_U_T = KeyOption("action.unit_u_t", "", "Put u_t = 1 in the action.")
LATTICE = (
    KeyOption("lattice.size", "LxLxLxT", "The lattice, with time last; by default 8x8x8x8."),
    KeyOption("lattice.twist", "N", "Twisted directions: 0 (periodic), 2, 3 or 4 (the default)."),
)
OTHER_CODE = (
    KeyOption(
        "action.code",
        "NAME",
        "Read --beta and the action's name as this code does, and print its input: milc, chroma, "
        "grid, openqcd, fastsum or pyquda.",
    ),
    KeyOption(
        "action.from_file",
        "FILE",
        "Take the action, couplings and quarks from a MILC input file or Chroma's XML.",
    ),
)
OTHER_BETAS = (
    KeyOption("evolve.beta0", _LIST, "The bare β0 = 2N/g0², in place of --beta."),
    KeyOption("evolve.beta10", _LIST, "10/g², the β of MILC and Chroma, in place of --beta."),
)
BARE_ANISOTROPY = (
    KeyOption("action.chi0", "X", "The bare anisotropy χ0, in place of --chi."),
    KeyOption("evolve.u0", "U", "The u_s and u_t in the action, which are then not tuned."),
    KeyOption("evolve.u_s", "U", "The u_s in the action."),
    KeyOption("evolve.u_t", "U", "The u_t in the action."),
)
CHAINS = (
    *ACTION,
    *OTHER_CODE,
    *LATTICE,
    KeyOption("evolve.beta", _LIST, "The rescaled β = β0/(u_s³u_t) of each Markov chain."),
    *OTHER_BETAS,
    *BARE_ANISOTROPY,
    UNIT_U_T,
    KeyOption("evolve.measurements", "N", "Measurements on each chain; by default 100."),
    KeyOption("evolve.measure", "NAME[,NAME...]", "What to measure, such as link,flow,potential."),
)


def loop_options(stage: str) -> tuple[KeyOption, ...]:
    """Those of `oneloop` or `twoloop`."""
    names = "link (the default), plaquette, " + "coupling, " * (stage == "oneloop")
    return (
        *ACTION,
        *[UNIT_U_T] * (stage == "twoloop"),
        KeyOption(f"{stage}.observable", "NAME", f"{names}or a loop: 2x1."),
        KeyOption(f"{stage}.tolerance", "E", "The absolute error to aim for; by default 1e-8."),
    )
