"""Every command explains itself, with examples that it accepts."""

import shlex

import pytest
import typer.main
from typer.testing import CliRunner

from tadcli.cli.app import app
from tadcli.cli.help import Help
from tadcli.cli.manual.man_pages import man_pages

COMMANDS = typer.main.get_command(app).commands


def help_of(*command):
    done = CliRunner().invoke(app, [*command, "-h"], terminal_width=80)
    assert done.exit_code == 0
    return done.output


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_has_a_whole_summary_and_examples_that_parse(name):
    command = COMMANDS[name]
    (summary, *_), examples = Help.of(command.callback)
    assert summary in " ".join(help_of().split())
    assert examples and all(example in help_of(name) for example in examples)
    page = man_pages()[f"tadcli-{name}.1"]
    assert f"tadcli {name}" in page.partition('.SH "EXAMPLES"')[2]
    for words in map(shlex.split, examples):
        if words[:2] == ["tadcli", name]:
            command.make_context(name, words[2:])


@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "init"])
def test_a_stage_takes_value_and_needs_no_card(name):
    parameters = {parameter.name: parameter for parameter in COMMANDS[name].params}
    assert "value" in parameters
    assert name in ("gaugefix", "measure") or not any(
        parameter.required for parameter in parameters.values()
    )
