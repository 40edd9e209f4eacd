import io
import math

import gvar
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console

from tadcli.cli.tables import Cell, Table, bracketed, formatted, latex_table, measured, print_table


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (-0.018312, 0.000341, "-0.01831(34)"),
        (0.5, 0.0996, "0.50(10)"),
        (12.34, 1.26, "12.3(1.3)"),
        (12.34, 0.998, "12.3(1.0)"),
        (1234.4, 56.7, "1234(57)"),
        (0.25, 3e-12, "0.250000000000(3)"),
        (0.25, 1e-15, "0.250000000000"),
        (0.25, None, "0.250000000000"),
        (0.0, 0.0, "0"),
    ],
)
def test_errors_in_brackets(value, error, text):
    assert bracketed(value, error) == text


@given(st.floats(-1000, 1000), st.floats(-10, 3).map(lambda power: 10**power))
def test_a_bracketed_number_reads_back_within_a_twentieth_of_its_error(value, error):
    read = gvar.gvar(bracketed(value, error))
    assert abs(read.mean - value) <= 0.051 * error and abs(read.sdev - error) <= 0.051 * error


@pytest.mark.parametrize("error", [None, math.nan, math.inf])
def test_an_unknown_error_does_not_pass_for_an_exact_value(error):
    assert measured({"u": 0.5, "u_err": error}, "u").text == "0.500000(?)"


def test_missing_values_are_blank():
    assert measured({"u": None}, "u") == measured({}, "u") == formatted(None) == ""


@pytest.mark.parametrize(
    ("value", "latex"), [(1.5e-8, r"$1.5\times10^{-8}$"), (2e10, r"$2\times10^{10}$"), (-3, "$-3$")]
)
def test_numbers_in_latex(value, latex):
    assert formatted(value).latex == latex


def test_a_narrow_terminal_cuts_nothing_and_obeys_nothing():
    name, value = "[bold]cfg :smile: \x1b[2J", "0.123456789012(34)"
    console = Console(file=io.StringIO(), width=20)
    print_table(Table("Links", ["file", "u"], [[name, Cell(value, "")]], ["A note."]), console)
    title, _, _, row, note = console.file.getvalue().splitlines()
    assert (title, note) == ("Links", "A note.")
    assert row.split() == ["[bold]cfg", ":smile:", r"\x1b[2J", value]


def test_latex_escapes_text_and_keeps_formulas():
    table = Table("At χ ≥ 2", ["file", Cell("u_s", "$u_s$")], [["[a]_b&50%\\", formatted(0.5)]])
    lines = latex_table(table).splitlines()
    assert r"\caption{At $\chi$ $\ge$ 2.}" in lines and r"\begin{tabular}{rr}" in lines
    assert r"file & $u_s$ \\" in lines
    assert r"{[}a{]}\_b\&50\%\textbackslash{} & $0.5$ \\" in lines
