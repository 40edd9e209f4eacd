"""The options that all stages share."""

import functools
import inspect
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tadcli.cli.key_options import KeyOption, as_typed, in_terms_of, naming_options, replaced_keys
from tadcli.cli.output import Form, View, bare_values, print_result
from tadcli.cli.progress import ConsoleReporter, say
from tadcli.cli.released_order import released_first
from tadcli.errors import InputError, TadcliError
from tadcli.runtime.compiling_ahead import allow_helpers
from tadcli.runtime.machine import require_address_space
from tadcli.runtime.ranks import world
from tadcli.runtime.stopping import Stop
from tadcli.storage.results import Result

if TYPE_CHECKING:
    from tadcli.card import Card
    from tadcli.stages.common.job import Job

_COEFFICIENT = "{0} is here the loop's coefficient in the action, not its mean. Ask for k_{0}."
_ON_LATTICES = ("evolve", "tune", "nspt", "gaugefix", "measure")

CardArgument = Annotated[Path, typer.Argument(metavar="CARD", help="The TOML run card.")]
OptionalCard = Annotated[
    Path | None,
    typer.Argument(metavar="CARD", help="A TOML run card, which the options override."),
]
MaxTime = Annotated[
    str | None,
    typer.Option(
        "--max-time",
        metavar="TIME",
        help="Save and exit with 75 before this much time has passed: 600, 90m, 12h or 11:30:00.",
    ),
]


def seconds(duration: str) -> float:
    """Seconds from a number with an optional unit, or from [days-]hours:minutes:seconds."""
    units = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
    total = math.nan
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", duration.strip()):
        total = sum(
            int(n or 0) * units[unit] for n, unit in zip(clock.groups(), "dhms", strict=True)
        )
    elif amount := re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*([a-z]*)", duration.strip().lower()):
        total = float(amount[1]) * units.get(amount[2], math.nan)
    if not total > 0:
        raise InputError(f"--max-time {duration} is not a duration. Use 600, 90m, 12h or 11:30:00.")
    return total


@dataclass
class Shared:
    """The shared options, and the steps of a command that they control."""

    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="SECTION.KEY=VALUE", help="Override a key of the card. Repeatable."
        ),
    ] = None
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The output folder, by default results/<card's name>/."),
    ] = None
    json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False
    csv: Annotated[bool, typer.Option("--csv", help="Print the rows as CSV.")] = False
    latex: Annotated[bool, typer.Option("--latex", help="Print the tables as LaTeX.")] = False
    threads: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=4096,
            metavar="N",
            help="Threads per rank, by default its share of the cores.",
        ),
    ] = None
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False
    value: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN[,COLUMN...]",
            help="Print only these columns of --csv, such as u_s, with a line for each row.",
        ),
    ] = None
    digits: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=17,
            metavar="N",
            help="Show results to this many significant digits, whatever their errors.",
        ),
    ] = None
    #: What was typed for each option that stands for a key of the card.
    keys: dict[KeyOption, str] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if self.json + self.csv + self.latex > 1:
            raise InputError("Choose one of --json, --csv and --latex.")
        if self.value is not None and self.form != "table":
            raise InputError(f"Choose one of --value and --{self.form}.")
        if self.digits and self.json:
            raise InputError("--json always has every digit. Leave out --digits.")

    @property
    def form(self) -> Form:
        return "json" if self.json else "csv" if self.csv else "latex" if self.latex else "table"

    def card(
        self,
        path: Path | None,
        overrides: Sequence[str] = (),
        defaults: Mapping[str, Any] | None = None,
    ) -> "Card":
        from tadcli.card import read_card

        options = [key.setting(typed) for key, typed in self.keys.items()]
        settings = [*(self.settings or ()), *options, *overrides]
        if not (path or defaults or any("action" in it.lower() for it in settings)):
            raise InputError("There is no action. Give --action, as in --action wilson, or a card.")
        betas = [key.flag for key in self.keys if key.name in ("beta", "beta0", "beta10")]
        if len(betas) > 1:
            raise InputError(f"Choose one of {betas[0]} and {betas[1]}.")
        try:
            return read_card(path, settings, defaults, replaced_keys(self.keys))
        except InputError as fault:
            raise InputError(naming_options(str(fault), self.keys)) from None

    def start(
        self, path: Path | None, max_time: str | None = None, overrides: Sequence[str] = ()
    ) -> tuple["Card", "Job"]:
        """The card and its job. Without a file, the output folder is named after the action."""
        card = self.card(path, overrides)
        return card, self.job(path.stem if path else card.action.name, max_time)

    def job(self, name: str, max_time: str | None = None) -> "Job":
        """The job of a card whose name, without its ending, is `name`."""
        from tadcli.stages.common.job import Job

        ranks = world()
        stop = Stop(None if max_time is None else seconds(max_time))
        stop.listen()
        out = self.out or Path("results", name)
        if out.exists() and not out.is_dir():
            raise InputError(f"The output folder {out} is a file. Choose another --out.")
        reporter = ConsoleReporter(self.quiet, ranks.is_root, self.reworded)
        job = Job(out, self.threads or 0, ranks, reporter, stop)
        if job.threads > 1 and ranks.size == 1:
            allow_helpers()
        return job

    def reworded(self, message: str) -> str:
        """A stage's message, which speaks of keys, in terms of the options that were typed."""
        return in_terms_of(message, self.keys)

    def show(self, result: Result, view: View) -> None:
        """Print what succeeded, and then fail if anything did not."""
        if self.value is None:
            if world().is_root:
                print_result(result, view, self.form, self.digits)
        # Bare values are all or nothing, as a script could not tell which line is missing.
        elif not result.failures:
            lines = bare_values(result.rows, self.value, self.digits)
            for name in re.findall(r"\w+", self.value) if world().is_root else ():
                if any(f"k_{name}" in row for row in result.rows):
                    say("Warning: ", _COEFFICIENT.format(name), "yellow")
            if world().is_root and lines:
                print("\n".join(lines))
        if result.failures:
            raise TadcliError("\n".join(result.failures))


def stage_command(*keys: KeyOption) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show typer these options and the fields of `Shared`, in place of a first parameter."""
    fields = inspect.signature(Shared).parameters.values()

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        _, *own = inspect.signature(command).parameters.values()
        taken = {parameter.name for parameter in own}
        shared = [it for it in fields if it.name not in taken]

        @functools.wraps(command)
        def run(**values: Any) -> None:
            options = Shared(**{it.name: values.pop(it.name, it.default) for it in shared})
            typed = {key: values.pop(key.name, None) for key in keys}
            options.keys = {key: as_typed(text) for key, text in typed.items() if text is not None}
            if command.__name__ in _ON_LATTICES:
                require_address_space("This command")
            try:
                command(options, **values)
            except InputError as fault:
                fault.args = (options.reworded(str(fault)),)
                raise

        parameters = [*own, *(key.parameter() for key in keys), *shared]
        signature = inspect.Signature(released_first(command.__name__, parameters))
        vars(run).update(__signature__=signature, help_order=[it.name for it in parameters])
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """`stage_command`, for a command with no option that stands for a key."""
    return stage_command()(command)
