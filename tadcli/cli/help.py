"""A command's help, from its docstring: a summary, more paragraphs, and then its examples.

The examples are indented lines of shell under a last paragraph that starts "Examples:".
"""

import inspect
import textwrap
from collections.abc import Callable
from itertools import takewhile
from typing import Any, NamedTuple

import typer
from typer.core import TyperCommand

from tadcli.errors import InputError

HELP_OPTIONS = {"help_option_names": ["-h", "--help"]}
# These change no result, so a script may override its own defaults.
_LAST_COUNTS = ("out", "threads", "max_time", "value", "digits")


class Help(NamedTuple):
    paragraphs: list[str]
    examples: list[str]

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "Help":
        text, _, examples = (inspect.getdoc(function) or "").partition("\n\nExamples:\n")
        paragraphs = [" ".join(paragraph.split()) for paragraph in text.split("\n\n")]
        return cls(paragraphs, textwrap.dedent(examples).splitlines())

    def for_typer(self) -> dict[str, Any]:
        # \b keeps a paragraph's lines as they are. A summary that is given is never cut short.
        examples = "\n".join(["\b", "Examples:", *(f"  {line}" for line in self.examples)])
        return {
            "help": "\n\n".join(self.paragraphs),
            "short_help": self.paragraphs[0],
            "epilog": examples if self.examples else None,
        }


class _Command(TyperCommand):
    """Refuses two values for an option that takes one, where click would take the last."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        if order := getattr(self.callback, "help_order", None):
            self.params.sort(key=lambda parameter: order.index(parameter.name))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with_value = [it for it in self.params if not getattr(it, "is_flag", True)]
        options = {flag: it for it in with_value for flag in it.opts}
        seen: dict[str | None, tuple[str, str]] = {}
        words = takewhile(lambda word: word != "--", args)
        for word in words:
            flag, equals, value = word.partition("=")
            if option := options.get(flag):
                value = value if equals else next(words, "")
                first = seen.setdefault(option.name, (flag, value))
                if value != first[1] and not option.multiple and option.name not in _LAST_COUNTS:
                    raise InputError(f"Choose one of {' '.join(first)} and {flag} {value}.")
        return super().parse_args(ctx, args)


def add_command(app: typer.Typer, command: Callable[..., None]) -> None:
    app.command(cls=_Command, **Help.of(command).for_typer())(command)
