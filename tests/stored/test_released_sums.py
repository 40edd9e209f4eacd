"""Sums and VEGAS checkpoints that a release stored are still found, and are still right."""

import json
import shutil
from pathlib import Path

import pytest

from tadcli.card import read_card
from tadcli.perturbation.exact import workers
from tadcli.perturbation.montecarlo.integrand import Integrand
from tadcli.perturbation.montecarlo.sampling import Samples
from tadcli.stages import twoloop
from tadcli.stages.common.job import Job
from tadcli.storage.results import load_result

HERE = Path(__file__).parent
FOLDERS = ["vegas1", "sums1"]


def stored_rows(folder):
    return load_result(folder / "out", "twoloop").rows


def assert_same(rows, released):
    for row, before in zip(rows, released, strict=True):
        assert {key: row[key] for key in before} == pytest.approx(before, rel=1e-9, abs=1e-13)


@pytest.mark.parametrize("name", FOLDERS)
def test_nothing_that_a_release_stored_is_worked_out_again(tmp_path, monkeypatch, name):
    folder = shutil.copytree(HERE / name, tmp_path / "copy")
    for owner, work in (
        (workers, "evaluate"),
        (Samples, "extended"),
        (Integrand, "zero_momentum_part"),
    ):
        monkeypatch.setattr(owner, work, None)
    result = twoloop.run(read_card(folder / "card.toml"), Job(folder / "out", 1))
    assert_same(result.rows, stored_rows(HERE / name))


@pytest.mark.parametrize("name", FOLDERS)
def test_the_same_inputs_still_give_the_stored_values(tmp_path, name):
    """If this fails for a good reason, change `code_version`."""
    result = twoloop.run(read_card(HERE / name / "card.toml"), Job(tmp_path, 1))
    assert_same(result.rows, stored_rows(HERE / name))


def test_a_released_vegas_run_is_extended(tmp_path):
    folder = shutil.copytree(HERE / "vegas1", tmp_path / "copy")
    checkpoint = max((folder / "out/vegas").glob("*.json"), key=lambda path: path.stat().st_size)
    before = json.loads(checkpoint.read_text())["values"]["means"]
    twoloop.run(read_card(folder / "card.toml", ["twoloop.iterations=3"]), Job(folder / "out", 1))
    *kept, _ = json.loads(checkpoint.read_text())["values"]["means"]
    assert kept == before
