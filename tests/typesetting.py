"""Checks that tables can be read where they are meant to be: on a page, and in a terminal."""

import io
import re
import shutil
import subprocess

import pytest
from rich.console import Console

from tadcli.cli.tables import Cell, print_table


def require_fit_for_terminal(tables):
    """At 80 columns, each number is whole, and only a command to copy may run over."""
    for table in tables:
        console = Console(file=io.StringIO(), width=80)
        print_table(table, console)
        text = console.file.getvalue()
        lines = [line for line in text.splitlines() if not line.lstrip().startswith("tadcli ")]
        assert max(map(len, lines)) <= 80, text
        assert all(it.text in text for row in table.rows for it in row if isinstance(it, Cell))


def compile_latex(body, folder, points=10):
    """Set the body in a plain article, which must take it with nothing over the margins."""
    assert body.isascii()
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    source = folder / "tables.tex"
    source.write_text(
        f"\\documentclass[{points}pt]{{article}}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", source.name]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    log = source.with_suffix(".log").read_text(errors="replace")
    assert re.findall(r"(?:Overfull|Missing character|.*Float too large).*\n.*", log) == []
