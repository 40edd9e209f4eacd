"""Options that stand for keys of the card, so that a simple job needs no card."""

import inspect
import re
from collections.abc import Mapping
from typing import Annotated, NamedTuple

import typer

_LIST = "X[,X...]"


class KeyOption(NamedTuple):
    """`key` is "section.key". A metavar that ends in "...]" takes a list, with commas."""

    key: str
    metavar: str
    help: str

    @property
    def name(self) -> str:
        return "action" if self.key == "action.name" else self.key.partition(".")[2]

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("from_file", "from").replace("_", "-")

    def parameter(self) -> inspect.Parameter:
        flags = [self.flag, *["--colors"] * (self.name == "colours")]
        option = typer.Option(*flags, metavar=self.metavar, help=self.help)
        return inspect.Parameter(
            self.name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=None,
            annotation=Annotated[str | None, option],
        )

    def setting(self, typed: str) -> str:
        """What the option means, in the form that --set takes."""
        is_list = self.metavar.endswith("...]") and "," in typed
        return f"{self.key}=[{typed.strip('[] ')}]" if is_list else f"{self.key}={typed}"


def naming_options(message: str, given: Mapping[KeyOption, str]) -> str:
    """A card's faults, each blamed on the option that was typed rather than on --set."""
    for option in given:
        message = re.sub(rf"--set {option.key}=.*?: \[\w+\] \w+ =", option.flag, message)
    return message


ACTION = (
    KeyOption("action.name", "NAME", "The gauge action, such as wilson, symanzik or iwasaki."),
    KeyOption("action.chi", _LIST, "The rescaled anisotropy χ = χ0 u_s/u_t; by default 1."),
    KeyOption("action.tadpole", "SCHEME", "landau, plaquette or none; for most actions, landau."),
    KeyOption("action.colours", "N", "N of SU(N); by default 3."),
)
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
CHAINS = (
    *ACTION,
    *OTHER_CODE,
    *LATTICE,
    KeyOption("evolve.beta", _LIST, "The rescaled β = β0/(u_s³u_t) of each Markov chain."),
    KeyOption("evolve.beta0", _LIST, "The bare β0 = 2N/g0², in place of --beta."),
    KeyOption("evolve.beta10", _LIST, "10/g², the β of MILC and Chroma, in place of --beta."),
    KeyOption("action.chi0", "X", "The bare anisotropy χ0, which goes with --beta0."),
    KeyOption("evolve.measurements", "N", "Measurements on each chain; by default 100."),
    KeyOption("evolve.measure", "NAME[,NAME...]", "What to measure, such as link,flow,potential."),
)


def loop_options(stage: str) -> tuple[KeyOption, ...]:
    """Those of `oneloop` or `twoloop`."""
    names = "link (the default), plaquette, " + "coupling, " * (stage == "oneloop")
    return (
        *ACTION,
        KeyOption(f"{stage}.observable", "NAME", f"{names}or a loop: 2x1."),
        KeyOption(f"{stage}.tolerance", "E", "The absolute error to aim for; by default 1e-8."),
    )
