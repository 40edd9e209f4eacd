"""`[fit] kind = "anisotropy"`, and the script that makes the paper's tables."""

import json
import os
import subprocess
import sys

import pytest

from tadcli.card import read_card
from tadcli.errors import DamagedFileError, InputError
from tadcli.series.anisotropy import Interpolation
from tadcli.stages import twoloop
from tadcli.stages.common.job import Job
from tadcli.stages.fit import anisotropy as fit_anisotropy

CARD = """
[action]
name = "wilson"
chi = [1, 1.5, 2, 3, 4]
[twoloop]
tolerance = 1e-4
[fit]
kind = "anisotropy"
"""
# Wilson's action in an independent calculation, at values of χ that are not nodes.
EXACT = {
    1.25: {"a1_t": -0.051457097, "a2_s": -0.024060281, "b2_t": 0.002856893},
    3.0: {"a1_s": -0.115466818, "a2_t": -0.001919586, "b2_s": 0.012402003},
    6.0: {"a1_s": -0.123394945, "a2_s": -0.027533520, "b2_s": 0.018409827},
}


def test_fit_gives_the_table_the_interpolation_and_the_figure(tadcli):
    card = tadcli.card(CARD)
    tadcli.run("twoloop", card)
    tadcli.run("oneloop", card, "--set", "action.chi=[2,6]")
    result = json.loads(tadcli.run("fit", card, "--json").stdout)
    rows = {row["quantity"]: row for row in result["rows"]}
    assert (rows["a1_s"]["points"], rows["a2_s"]["points"]) == (6, 5)
    assert [name for name, row in rows.items() if row["c0"] == 0] == ["a1_t", "a2_t", "b2_t"]
    at_one = rows["a2_s"]["c0"] + rows["a2_s"]["c1"] + rows["a2_s"]["c2"]
    assert abs(at_one + 0.021121405) < rows["a2_s"]["max_residual"] < 5e-4
    for chi, values in EXACT.items():
        for name, value in values.items():
            error = rows[name]["interpolation_error"]
            curve = Interpolation(result["details"]["interpolation"][name], error)
            assert abs(curve(chi) - value) < error < 1e-6
    assert "largest residual" in tadcli.run("fit", card).stdout
    assert (tadcli.folder / "results/card/anisotropy.pdf").read_bytes().startswith(b"%PDF")
    assert (tadcli.folder / "results/card/anisotropy.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        (None, "twoloop.json is missing"),
        ([], "has only 1"),
        (["action.colours=2"], r"another action: \[action\] colours"),
        (["action.tadpole=none"], r"another action: \[action\] tadpole"),
        (["twoloop.observable=plaquette"], "a Wilson loop"),
        (["twoloop.volume=lattice", "lattice.twist=0"], "a finite lattice"),
    ],
)
def test_unfit_results_get_the_command_to_run(tmp_path, stored, message):
    settings, job = ["action.name=wilson", "twoloop.tolerance=1e-4"], Job(tmp_path)
    if stored is not None:
        twoloop.run(read_card(None, settings + stored), job)
    with pytest.raises(InputError, match=f"{message}.*Run `tadcli twoloop CARD --set 'action.chi="):
        fit_anisotropy.run(read_card(None, settings), job)


def test_a_result_without_its_card_is_damaged(tmp_path):
    (tmp_path / "twoloop.json").write_text('{"format": 1, "rows": []}')
    with pytest.raises(DamagedFileError, match="tadcli twoloop"):
        fit_anisotropy.run(read_card(None, ["action.name=wilson"]), Job(tmp_path))


@pytest.mark.slow
def test_the_script_makes_every_table_and_the_page_is_up_to_date(tmp_path, repository):
    environment = os.environ | {"TADCLI": f"{sys.executable} -m tadcli"}
    subprocess.run([repository / "runs/paper_tables.sh", tmp_path], env=environment, check=True)
    for number in "1234":
        latex = (tmp_path / f"table{number}.tex").read_text()
        assert latex.count(r"\end{table}") - latex.count("(continued)") == 2
        assert ("Contributions" in latex) == (number == "3")
        assert "Symanzik" in (tmp_path / f"table{number}.txt").read_text()
    assert (tmp_path / "figure3.pdf").exists()
    script = [sys.executable, repository / "runs/compare_with_paper.py", tmp_path]
    comparison = subprocess.run(script, capture_output=True, text=True, check=True).stdout
    assert comparison.strip() in (repository / "docs/paper-tables.md").read_text()
