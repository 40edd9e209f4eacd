import json
import math

import pytest

from tadcli.card import read_card
from tadcli.chains import rollback
from tadcli.errors import InputError, Interrupted
from tadcli.runtime import machine, sharing
from tadcli.runtime.progress import Reporter
from tadcli.runtime.stopping import Stop
from tadcli.stages import evolve, predict, tune
from tadcli.stages.common.job import Job

WILSON = ["action.name=wilson", "action.tadpole=plaquette", "predict.beta0=3.56"]


def card(*settings):
    return read_card(None, settings)


@pytest.fixture(scope="module")
def wilson(tmp_path_factory):
    job = Job(tmp_path_factory.mktemp("tune"), threads=1)
    return job, tune.run(card(*WILSON), job)


def test_it_finds_the_published_plaquette(wilson):
    (row,) = wilson[1].rows
    # The plaquette is 0.593678 at β = 6, and rises by 0.11 for each unit of β there.
    published = (0.593678 + 0.11 * (row["beta"] - 6)) ** 0.25
    assert abs(row["beta"] - 6) < 0.01
    assert row["u0"] == pytest.approx(published, abs=6e-4)
    assert (row["u_s"], row["u_t"], row["chi"], row["chi_err"]) == (row["u0"], row["u0"], 1, 0)
    parts = [row[f"u_s_{part}"] for part in ("statistics", "volume", "self_consistency")]
    assert sum(part**2 for part in parts) == pytest.approx(row["u0_err"] ** 2)
    assert row["u0_err"] <= 2e-4


def test_a_run_that_was_stopped_ends_with_the_same_bits(wilson, tmp_path, monkeypatch):
    class EveryFewUpdates(Stop):
        asked = 0

        def due(self, margin=0.0):
            self.asked += 1
            return self.asked > 60

    stops = 0
    monkeypatch.setattr(rollback, "_BYTES_WORTH_COPYING_PER_SECOND", 1e30)
    while True:
        # Every other stop comes in the middle of an update, which is taken back.
        monkeypatch.setattr(rollback, "_BRIEF_SECONDS", 0.0 if stops % 2 else float("inf"))
        try:
            result = tune.run(card(*WILSON), Job(tmp_path, threads=1, stop=EveryFewUpdates()))
            break
        except Interrupted:
            stops += 1
    assert stops > 1
    assert result.rows == wilson[1].rows


def test_it_extends_to_a_smaller_error_and_keeps_its_measurements(wilson):
    job, before = wilson
    assert tune.run(card(*WILSON, "tune.precision=1e-3"), job).rows == before.rows
    precision = 0.8 * before.rows[0]["u0_err"]
    after = tune.run(card(*WILSON, f"tune.precision={precision}"), job)
    assert after.rows[0]["u0_err"] <= precision
    for old, new in zip(before.details["rounds"], after.details["rounds"], strict=False):
        assert (new["u_s_in"], new["updates"] >= old["updates"]) == (old["u_s_in"], True)


def test_ranks_give_the_same_bits(wilson, tadcli):
    options = ["--action", "wilson", "--tadpole", "plaquette", "--beta0", "3.56", "--threads", "1"]
    assert tadcli.rows("tune", *options, ranks=2) == json.loads(wilson[1].to_json())["rows"]


def test_the_landau_links_at_weak_coupling_are_those_of_the_series(tmp_path):
    asked = ["action.name=wilson", "predict.beta=30", "predict.chi=1.25"]
    (tuned,) = tune.run(card(*asked), Job(tmp_path, threads=1)).rows
    (series,) = predict.run(card(*asked, "predict.series=true"), Job(tmp_path)).rows
    for u in ("u_s", "u_t"):
        assert tuned[f"{u}_err"] < 1e-4
        assert abs(tuned[u] - series[u]) < 3.5 * tuned[f"{u}_err"] + series[f"{u}_err"]
    assert "u0" not in tuned


def test_without_a_scheme_nothing_is_simulated(tadcli):
    done = tadcli.run("tune", "--action", "iwasaki", "--tadpole", "none", "--beta", "2.6")
    assert "nothing to tune" in done.stderr and "exact" in done.stdout
    assert not (tadcli.folder / "results/tune/tune").exists()


@pytest.mark.parametrize(
    ("setting", "message"),
    [("action.colours=9", "cannot be simulated"), ("tune.precision=0.5", "at most 0.01")],
)
def test_what_cannot_be_done_is_refused(tmp_path, setting, message):
    with pytest.raises(InputError, match=message):
        tune.run(card(*WILSON, setting), Job(tmp_path))


@pytest.mark.slow
def test_an_action_that_the_heatbath_cannot_treat(tmp_path):
    twice = "{path = [1, 2, -1, -2, 1, 2, -1, -2], coefficient = 0.01}"
    loops = f"action.loops=[{{path = [1, 2, -1, -2], coefficient = 0.96}}, {twice}]"
    asked = ["action.name=custom", loops, "action.tadpole=plaquette", "predict.beta=30"]
    (tuned,) = tune.run(card(*asked), Job(tmp_path)).rows
    (series,) = predict.run(card(*asked), Job(tmp_path, reporter=Quiet())).rows
    assert abs(tuned["u0"] - series["u0"]) < 3.5 * tuned["u0_err"] + series["u0_err"]


class Quiet(Reporter):
    def warn(self, message, *, any_rank=False):
        pass


def test_couplings_that_run_side_by_side_must_fit_in_memory_together(tmp_path, monkeypatch):
    one_lattice = sharing.FIELD_COPIES * machine.field_bytes([8] * 4, 3)
    monkeypatch.setattr(machine, "memory_limit", lambda: 1.5 * one_lattice)
    with pytest.raises(InputError, match="memory"):
        tune.run(card(*WILSON, "predict.beta0=[3.56, 3.6]"), Job(tmp_path, threads=2))


def test_an_answer_is_reproduced_by_a_round_that_had_it_in_its_action(wilson):
    (row,), last = wilson[1].rows, wilson[1].details["rounds"][-1]
    assert abs(last["u_s_in"] - row["u0"]) <= 2 * row["u0_err"]
    assert row["mean_plaquette_ss"] == pytest.approx(row["u0"] ** 4)


def test_a_factor_far_above_1_is_the_measured_one(tmp_path):
    asked = [*WILSON[:2], "predict.beta=2", "predict.chi=4", "tune.precision=3e-3"]
    (row,) = tune.run(card(*asked), Job(tmp_path, threads=1)).rows
    plain = ["evolve.beta=2", "action.chi=4", "lattice.size=4x4x4x16", "evolve.measurements=200"]
    (chain,) = evolve.run(card(*WILSON[:2], *plain), Job(tmp_path, threads=1)).rows
    assert row["u_t"] > 1.6
    assert abs(row["u_t"] - chain["u_t"]) < 3.5 * math.hypot(row["u_t_err"], chain["u_t_err"])


def test_an_absurdly_weak_coupling_gives_the_one_loop_factor(tmp_path):
    (row,) = tune.run(card(*WILSON[:2], "predict.beta=1e7"), Job(tmp_path, threads=1)).rows
    assert abs(1 - row["u0"] - 0.5e-7) < 3.5 * row["u0_err"] < 1e-9


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*normalisation")
def test_an_anisotropy_in_the_loops_shapes_the_lattice(tmp_path):
    planes = ((2, 0.25), (4, 4))
    loops = (f'{{path=[1,{n},-1,-{n}], coefficient={c}, images="spatial"}}' for n, c in planes)
    asked = [
        "action.name=custom",
        f"action.loops=[{','.join(loops)}]",
        WILSON[1],
        "predict.beta=5.6",
    ]
    (row,) = tune.run(card(*asked, "tune.precision=4e-4"), Job(tmp_path)).rows
    assert abs(row["u_s"] - 0.7795) < 3 * math.hypot(row["u_s_err"], 3e-4)


@pytest.mark.slow
def test_a_coupling_inside_a_bulk_transition_has_no_answer(tmp_path):
    asked = [*WILSON[:2], "action.colours=5", "predict.beta0=8.2", "tune.precision=1e-3"]
    result = tune.run(card(*asked), Job(tmp_path))
    assert result.rows == []
    assert "bulk transition" in result.failures[0]


@pytest.mark.slow
def test_the_link_of_a_plaquette_scheme_is_that_of_the_landau_scheme(tmp_path):
    """The Wilson action at a given β holds no factor, so the two schemes are one theory."""
    asked = ["action.name=wilson", "predict.beta=6.2"]
    (linked,) = tune.run(card(*asked, WILSON[1], "tune.measure=link"), Job(tmp_path)).rows
    (landau,) = tune.run(card(*asked), Job(tmp_path)).rows
    for name in ("link_s", "mean_plaquette_ss"):
        error = math.hypot(linked[f"{name}_err"], landau[f"{name}_err"])
        assert abs(linked[name] - landau[name]) < 3.5 * error
