import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tadcli.errors import DamagedFileError, TadcliError
from tadcli.storage.results import FORMAT, Result, load_result


def test_a_result_comes_back_as_it_was_saved(tmp_path):
    result = Result("evolve", [{"u_s": 0.1 + 0.2, "file": "é"}], {"a": 1}, {"b": [2]}, ["chain 2"])
    result.save(tmp_path)
    assert load_result(tmp_path, "evolve") == result
    assert load_result(tmp_path, "fit") is None


@given(st.floats())
def test_numbers_are_exact_or_null_in_strict_json(value):
    row = {"x": np.float64(value), "n": np.int64(3), "xs": np.array([value]), "file": Path("a/b")}
    stored = json.loads(Result("fit", [row]).to_json(), parse_constant=pytest.fail)
    expected = value if np.isfinite(value) else None
    assert stored["rows"] == [{"x": expected, "n": 3, "xs": [expected], "file": "a/b"}]
    assert (stored["format"], stored["stage"]) == (FORMAT, "fit")


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b'{"format": 1, "rows": [',
        b"\xff\xfe\xfd",
        b"[]",
        b'{"rows": []}',
        b'{"format": "1", "rows": []}',
        b'{"format": 1}',
        b'{"format": 1, "rows": [1]}',
        b'{"format": 1, "rows": [], "card": null}',
        b'{"format": 1, "rows": [], "failures": 3}',
        pytest.param(b"[" * 200_000, id="deep"),
    ],
)
def test_a_damaged_result_is_named(tmp_path, content):
    (tmp_path / "fit.json").write_bytes(content)
    with pytest.raises(DamagedFileError, match=r"fit\.json is damaged"):
        load_result(tmp_path, "fit")


def test_a_later_format_is_not_guessed_at(tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps({"format": FORMAT + 1, "rows": []}))
    with pytest.raises(TadcliError, match="Upgrade tadcli"):
        load_result(tmp_path, "fit")
