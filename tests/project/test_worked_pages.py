"""The README and the guides are followed step by step, and show what the program prints.

An indented block is run by the shell. A toml block that begins "# NAME" is saved under that name.
A text block shows part of the output of the commands before it.
"""

import math
import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import gvar
import pytest
from typesetting import compile_latex, require_fit_for_terminal

from tadcli.cli.tables import latex_table
from tadcli.cli.views.by_stage import tables_of
from tadcli.storage.results import load_result

TOP = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$|(?<=\n\n)((?:^    [^\n]*\n)+)", re.MULTILINE | re.DOTALL)
WITH_ERROR = re.compile(r"-?\d+\.\d+\([\d.]+\)")


def shell(script, folder):
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": search, "COLUMNS": "80"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, bool(done.stdout)) == (0, True), f"{script}\n{done.stderr}"
    return done.stderr + done.stdout


def agree(shown, printed):
    """As two runs would: a simulation's last digits depend on the CPU."""
    difference = abs(shown.mean - printed.mean)
    is_close = difference <= 3 * math.hypot(shown.sdev, printed.sdev)
    return is_close and 1 / 2 <= shown.sdev / printed.sdev <= 2


def untrue_parts(shown, output):
    printed = list(map(gvar.gvar, WITH_ERROR.findall(output)))
    numbers = WITH_ERROR.findall(shown)
    words = re.findall(r"[^\W\d]\w+", shown)
    return [it for it in numbers if not any(agree(gvar.gvar(it), each) for each in printed)] + [
        word for word in words if word not in output
    ]


@pytest.mark.parametrize(
    "page",
    ["README.md", "docs/tutorial.md", "docs/custom-actions.md", "docs/quarks.md", "docs/codes.md"],
)
def test_a_page_can_be_followed(page, tmp_path):
    (tmp_path / "runs").symlink_to(TOP / "runs")
    outputs = []
    for language, fenced, indented in BLOCK.findall((TOP / page).read_text()):
        if indented:
            outputs.append(shell(textwrap.dedent(indented), tmp_path))
        elif language == "toml" and (name := re.match(r"# (\S+\.toml)\n", fenced)):
            (tmp_path / name[1]).write_text(fenced)
        elif language == "text":
            assert untrue_parts(fenced, outputs[-1]) == [], outputs[-1]
    assert len(outputs) > 1
    stored = [load_result(path.parent, path.stem) for path in tmp_path.glob("results/*/*.json")]
    tables = [table for result in stored for table in tables_of(result)]
    require_fit_for_terminal(tables)
    if shutil.which("pdflatex"):
        compile_latex("\n".join(map(latex_table, tables)), tmp_path)
