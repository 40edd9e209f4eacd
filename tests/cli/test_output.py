import csv
import io
import json

import numpy as np
import pytest

from tadcli.cli.output import print_result
from tadcli.cli.tables import Table, measured
from tadcli.storage.results import Result

RESULT = Result(
    "gaugefix",
    [
        {"file": 'a, "b"', "u": np.float64(-0.1 - 0.2), "u_err": 0.012},
        {"file": "=1+1", "u": np.nan, "iterations": 7},
    ],
)


@pytest.fixture
def printed(capsys):
    def view(result):
        return [Table(title, ["u"], [[measured(result.rows[0], "u")]]) for title in ("One", "Two")]

    def text(form):
        print_result(RESULT, view, form)
        output, errors = capsys.readouterr()
        assert not errors
        return output

    return text


def test_json_is_what_is_saved(printed, tmp_path):
    RESULT.save(tmp_path)
    assert json.loads(printed("json")) == json.loads((tmp_path / "gaugefix.json").read_text())


def test_csv_has_every_column_and_digit_and_no_formula(printed):
    assert list(csv.reader(io.StringIO(printed("csv")))) == [
        ["file", "u", "u_err", "iterations"],
        ['a, "b"', "-0.30000000000000004", "0.012", ""],
        ["'=1+1", "", "", "7"],
    ]


@pytest.mark.parametrize("form", ["table", "latex"])
def test_every_table_is_printed_without_control_codes(printed, form):
    text = printed(form)
    assert text.count("-0.300(12)") == 2 and "One" in text and "Two" in text and "\x1b" not in text
