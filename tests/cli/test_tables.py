import io
import math

import gvar
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console
from typesetting import compile_latex

from tadcli.cli.tables import (
    Cell,
    Table,
    bracketed,
    formatted,
    html_table,
    latex_table,
    maths,
    measured,
    number,
    print_table,
    prose,
    verbatim,
)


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


def on_terminal(table, width=80):
    console = Console(file=io.StringIO(), width=width)
    print_table(table, console)
    return console.file.getvalue().splitlines()


def grid(rows, columns, label=str):
    """A table of numbers that all differ, after a column that names each row."""
    lines = [
        [label(row), *(number(f"-0.{row:03}{column:03}4567(12)") for column in range(columns))]
        for row in range(rows)
    ]
    headings = [maths(f"a{column // 2}_{'st'[column % 2]}") for column in range(columns)]
    return Table("A title " * 20, ["name", *headings], lines, ["A note " * 30])


@given(st.integers(0, 6), st.integers(1, 14), st.integers(40, 140), st.integers(1, 38))
def test_any_table_fits_the_terminal_with_each_number_whole_and_once(rows, columns, width, length):
    table = grid(rows, columns, lambda row: f"{row}".rjust(length, "x"))
    lines = on_terminal(table, max(width, length + 22))
    assert max(map(len, lines)) <= max(width, length + 22)
    words = " ".join(lines).split()
    assert all(words.count(cell.text) == 1 for row in table.rows for cell in row[1:])


def test_a_short_table_is_turned():
    lines = [line.split() for line in on_terminal(grid(2, 8))]
    assert ["a3_t", "-0.0000074567(12)", "-0.0010074567(12)"] in lines


def test_a_long_table_is_split_with_its_keys_repeated_and_its_pairs_together():
    table = grid(4, 6)
    table.headings = ["χ", *table.headings]
    table.rows = [[formatted(2), *row] for row in table.rows]
    headings = [line.split() for line in on_terminal(table) if "name" in line]
    assert headings == [["χ", "name", f"a{order}_s", f"a{order}_t"] for order in range(3)]


def test_a_row_is_left_out_of_a_panel_in_which_it_has_nothing():
    table = grid(4, 6, lambda row: f"row{row}")
    table.rows[0][1:3] = ["", ""]
    text = "\n".join(on_terminal(table))
    assert text.count("row0") == text.count("row1") - 1 > 0


def test_long_file_names_are_given_once():
    text = "\n".join(on_terminal(grid(5, 6, lambda row: f"{'folder/' * 9}cfg.{row}")))
    assert text.count("folder/" * 9 + "cfg.3") == 1 and text.count("\nrow ") == 4


def test_text_is_wrapped_but_a_command_is_not():
    command = "  tadcli tune" + " --option 1" * 10
    lines = on_terminal(Table("T", ["name", "job"], [["a", "word " * 40]], [command]))
    assert lines[-1] == command and max(map(len, lines[:-1])) <= 80
    assert " ".join(lines).count("word") == 40


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        ("β = β0/(u_s³u_t)", r"$\beta = \beta_{0}/(u_{s}^3u_{t})$"),
        ("a2_s g0¹⁰", r"$a^{(2)}_{s} g_{0}^{10}$"),
        ("−Σ k Re Tr W", r"$-\sum{} k \mathrm{Re}\,\mathrm{Tr}\,W$"),
        ("δb2 log χ/τ_int", r"$\delta b^{(2)} \log \chi/\tau_{\mathrm{int}}$"),
    ],
)
def test_formulas(formula, latex):
    assert maths(formula) == (formula, latex)


def test_a_sentence_has_formulas_and_users_text():
    sentence = prose("At $χ = 2$, in ", verbatim("$a_b$"))
    assert sentence == ("At χ = 2, in $a_b$", r"At $\chi = 2$, in \$a\_b\$")


@pytest.mark.parametrize("points", [10, 12])
def test_latex_compiles_and_fits_the_page_whatever_it_holds(tmp_path, points):
    names = ['Σ é ñ 格 😀 ² <|> "q" --csv \\input{x} ~^%#&$', "/a/long/path" * 12, "W" * 60]
    tables = [
        grid(1, 12),
        grid(3, 30),
        grid(90, 7),
        grid(60, 3, lambda row: verbatim(f"{names[1]} {row}")),
    ]
    tables += [Table(name, [name, "x"], [[name, formatted(1e-9)]] * 4, [name]) for name in names]
    compile_latex("\n".join(map(latex_table, tables)), tmp_path, points)


def test_html_escapes_text():
    html = html_table(Table("<b>", ["a&b"], [["<script>"]], ["<i>"]))
    assert all(text in html for text in ("&lt;b&gt;", "a&amp;b", "&lt;script&gt;", "&lt;i&gt;"))
