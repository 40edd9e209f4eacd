"""A command's help, from its docstring: a summary, more paragraphs, and then its examples.

The examples are indented lines of shell under a last paragraph that starts "Examples:".
"""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple

import typer

HELP_OPTIONS = {"help_option_names": ["-h", "--help"]}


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


def add_command(app: typer.Typer, command: Callable[..., None]) -> None:
    app.command(**Help.of(command).for_typer())(command)
