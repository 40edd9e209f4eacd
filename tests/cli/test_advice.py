"""Whatever a message tells the user to type exists, on the commands that can show the message."""

import ast
import re
from pathlib import Path

import typer.main

import tadcli
from tadcli.card import Card
from tadcli.cli.app import app

PACKAGE = Path(tadcli.__file__).parent
OPTIONS = {
    name: {flag for parameter in command.params for flag in parameter.opts}
    for name, command in typer.main.get_command(app).commands.items()
}
STAGES = [name for name in OPTIONS if name != "init"]
#: The commands that reach a module, by the start of its path. All stages reach any other.
USERS = {
    **{f"stages/{name}": [name] for name in STAGES},
    "stages/predict/couplings": ["predict", "tune"],
    "prediction/": ["predict"],
    "storage/shipped": [],
    "theory/conventions": ["predict", "tune"],
    "card/codes/": ["predict", "tune", "evolve", "measure", "fit"],
    "ensemble/grouping": ["measure"],
    # Its options are those of the other code.
    "theory/codes/writing/": [],
    "storage/fields": ["evolve", "gaugefix"],
}


def text_of(node):
    if isinstance(node, ast.JoinedStr):
        return "".join(
            part.value if isinstance(part, ast.Constant) else "…" for part in node.values
        )
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def strings(node):
    """Whole strings, but for docstrings."""
    if text := text_of(node):
        yield text
    elif not (isinstance(node, ast.Expr) and text_of(node.value)):
        for child in ast.iter_child_nodes(node):
            yield from strings(child)


def messages():
    for file in sorted(PACKAGE.rglob("*.py")):
        name = file.relative_to(PACKAGE).as_posix()
        if not name.startswith(("cli/", "api/")):
            yield from ((name, text) for text in strings(ast.parse(file.read_bytes())))


def advised_options():
    """The file, the command and the option. Within `tadcli NAME …` they are that command's."""
    for file, text in messages():
        users = USERS.get(max(filter(file.startswith, USERS), key=len, default=""), STAGES)
        for command, words in re.findall(r"`tadcli (\w+)([^`]*)`|", text):
            yield from ((file, command, flag) for flag in re.findall(r"--[a-z][\w-]*", words))
        for flag in re.findall(r"(?<!srun )--[a-z][\w-]*", re.sub(r"`tadcli \w[^`]*`", "", text)):
            yield from ((file, command, flag) for command in users)


def test_every_advised_option_exists_on_its_command():
    advised = set(advised_options())
    assert ("storage/fields/model.py", "evolve", "--ignore-checksum") in advised
    assert [each for each in advised if each[2] not in OPTIONS[each[1]]] == []


def test_every_advised_command_and_key_exists():
    texts = "\n".join(text for _, text in messages())
    assert set(re.findall(r"`tadcli (\w+)", texts)) <= set(OPTIONS)
    keys = set(re.findall(r"--set '?(\w+)\.([a-z_]\w*)=", texts))
    assert ("evolve", "discard") in keys
    for section, key in keys:
        assert key in Card.model_fields[section].annotation.model_fields
