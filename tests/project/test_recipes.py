"""The recipes of docs/architecture.md work as they are written, in a copy of the package."""

import os
import re
import shutil

import pytest

RECIPE = re.compile(
    r"```python\n# (?P<file>\S+)\n(?P<code>.*?)# In (?P<list>\w+) of (?P<home>\S+\.py)"
    r"(?P<imported>, with its import)?:\n#(?P<entry>[^\n]+)\n```",
    re.DOTALL,
)


@pytest.fixture
def extended(repository, tmp_path):
    top = tmp_path / "copy"
    shutil.copytree(repository / "tadcli", top / "tadcli")
    recipes = list(RECIPE.finditer((repository / "docs/architecture.md").read_text()))
    assert len(recipes) == 3
    for recipe in recipes:
        (top / recipe["file"]).write_text(recipe["code"])
        module, name = recipe["file"][:-3].replace("/", "."), recipe["entry"].strip(" ,")
        before = f"from {module} import {name}\n" * bool(recipe["imported"])
        home, opening = top / recipe["home"], re.compile(rf"^{recipe['list']}\b.*\n", re.MULTILINE)
        line = opening.search(home.read_text())[0]
        home.write_text(home.read_text().replace(line, f"{before}{line}{recipe['entry']}\n"))
    return os.environ | {"PYTHONPATH": str(top)}


def test_a_new_observable_update_and_source_reach_the_command_line(extended, tadcli):
    wilson = "--action", "wilson", "--tadpole", "plaquette", "--beta", "6"
    keys = "algorithm=double-heatbath", "measure=chair", "thermalise=10", "measurements=10"
    settings = [word for key in keys for word in ("--set", f"evolve.{key}")]
    (row,) = tadcli.rows("evolve", *wilson, "--size", "4x4x4x4", *settings, env=extended)
    assert row["plaquette_ss"] ** 2 < row["chair"] < row["plaquette_ss"]
    (answer,) = tadcli.rows("predict", *wilson, env=extended)
    assert answer["source"] == "literature"
