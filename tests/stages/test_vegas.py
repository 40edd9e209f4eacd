"""`[twoloop] method = "vegas"`: its checkpoint, its ranks and its diagnostics."""

import json

import numpy as np
import pytest

from tadcli.card import read_card
from tadcli.errors import Interrupted, TadcliError
from tadcli.perturbation.montecarlo.sampling import Samples
from tadcli.runtime.stopping import Stop
from tadcli.stages import twoloop
from tadcli.stages.common.job import Job

SMALL = [
    "action.name=wilson",
    "twoloop.method=vegas",
    "twoloop.sizes=4",
    "twoloop.evaluations=2000",
    "twoloop.adapting=2",
    "twoloop.iterations=4",
]


def run(folder, *settings, **job):
    return twoloop.run(read_card(None, [*SMALL, *settings]), Job(folder, 1, **job))


def checkpoint(folder):
    return next(file for file in folder.glob("vegas/*.json") if "grid" in file.read_text())


@pytest.fixture(scope="module")
def straight(tmp_path_factory):
    return run(tmp_path_factory.mktemp("straight")).rows[0]


def test_one_size_gives_that_lattices_values(tmp_path):
    (row,) = run(tmp_path, "action.name=symanzik", "action.chi=2").rows
    exact = {"a1_s": -0.085988, "a1_t": -0.016824, "figure8_s": 0.002311, "delta_s_ct_s": 0.042302}
    assert {name: row[name] for name in exact} == pytest.approx(exact, abs=2e-6)
    assert abs(row["self_energy_s"] + 0.016750) < 3 * row["self_energy_s_err"] < 1e-3
    assert row["a2_s"] == pytest.approx(
        row["self_energy_s"] + row["figure8_s"] + row["counterterm_s"]
    )
    assert 0 < row["q"] < 1


def test_a_stopped_run_resumes_to_the_same_bits(tmp_path, straight):
    class InTheFourthIteration(Stop):
        def due(self, margin=0.0):
            files = tmp_path.glob("vegas/*.json")
            return any(json.loads(file.read_text())["values"].get("means") for file in files)

    with pytest.raises(Interrupted):
        run(tmp_path, stop=InTheFourthIteration())
    assert len(json.loads(checkpoint(tmp_path).read_text())["values"]["means"]) == 1
    assert run(tmp_path).rows == [straight]


def test_a_finished_run_extends_and_does_not_repeat_its_work(tmp_path, straight, monkeypatch):
    run(tmp_path, "twoloop.iterations=2")
    assert run(tmp_path).rows == [straight]
    target = straight["a2_s_err"] / 2
    (finer,) = run(tmp_path, f"twoloop.target_error={target}").rows
    assert finer["a2_s_err"] <= target
    assert 12 <= finer["iterations"] <= 24
    monkeypatch.setattr(Samples, "extended", None)
    assert run(tmp_path).rows == [straight]


@pytest.mark.parametrize("target", [1e-9, 1e-300])
def test_a_target_out_of_reach_is_reported(tmp_path, straight, target):
    with pytest.warns(UserWarning, match="will not bring it to the target_error"):
        assert run(tmp_path, f"twoloop.target_error={target}").rows == [straight]


def test_another_seed_is_another_sample(tmp_path, straight):
    (other,) = run(tmp_path, "twoloop.seed=2").rows
    assert 0 < abs(other["a2_s"] - straight["a2_s"]) < 5 * straight["a2_s_err"]


def test_iterations_that_disagree_are_warned_of(tmp_path, monkeypatch):
    def disagreeing(samples, *arguments):
        return Samples(adapted=2, means=[[0, 0], [0, 1e-3]] * 2, variances=[[1e-8, 1e-8]] * 4)

    monkeypatch.setattr(Samples, "extended", disagreeing)
    with pytest.warns(UserWarning, match=r"a2_t disagree \(χ²/dof = 33.33"):
        run(tmp_path)


def test_a_damaged_checkpoint_is_named_and_left_alone(tmp_path):
    run(tmp_path)
    file = checkpoint(tmp_path)
    file.write_text(damaged := file.read_text()[:-100])
    with pytest.raises(TadcliError, match=f"{file.name} is damaged.*Delete it"):
        run(tmp_path)
    assert file.read_text() == damaged


def test_ranks_give_the_same_bits_and_the_table_shows_q(tadcli, straight):
    arguments = ["twoloop", tadcli.card(""), *(f"--set={setting}" for setting in SMALL)]
    assert tadcli.rows(*arguments, ranks=2) == [straight]
    printed = tadcli.run(*arguments).stdout
    assert "4²×∞² lattice" in printed
    assert "χ²/dof" in printed


@pytest.mark.parametrize(
    "settings",
    [
        ["twoloop.sizes=[4,6,8]"],
        pytest.param(
            ["twoloop.sizes=[4,8,16,32]", "twoloop.evaluations=50000", "twoloop.iterations=10"],
            marks=pytest.mark.slow,
        ),
    ],
)
def test_several_sizes_extrapolate_to_the_exact_sum(tmp_path, settings):
    result = run(tmp_path, "action.chi=2", *settings)
    exact = {"a1_s": -0.105350667, "a1_t": -0.020354138, "a2_s": -0.027872048, "b2_t": 0.002079522}
    pulls = [(result.rows[0][x] - exact[x]) / (result.rows[0][f"{x}_err"] + 1e-9) for x in exact]
    assert np.abs(pulls).max() < 3
    assert [row["L"] for row in result.details["sizes"]] == result.card["twoloop"]["sizes"]
