import json
import shutil
import signal
import subprocess
import time
from dataclasses import replace

import numpy as np
import pytest

from tadcli.card import Card
from tadcli.chains import rollback
from tadcli.cli.plots.nspt import plot_nspt
from tadcli.cli.views.nspt import nspt_tables
from tadcli.errors import DamagedFileError, InputError, Interrupted
from tadcli.perturbation import stored as coefficients
from tadcli.perturbation.series import Lattice, mean_link, tadpole_factors, wilson_loop
from tadcli.runtime.stopping import Stop
from tadcli.stages import fit, nspt
from tadcli.stages.common.job import Job
from tadcli.stages.nspt import progress_rows
from tadcli.stochastic import estimates
from tadcli.stochastic.known import known_orders
from tadcli.stochastic.study import Study
from tadcli.storage.series_checkpoints import SeriesCheckpoints
from tadcli.storage.shipped import read_shipped
from tadcli.theory.actions import named_action

SMALL = Lattice((4, 4, 4, 4), 4)
OPTIONS = "--action=wilson", "--volume=lattice", "--size=4x4x4x4", "--loops=1"
TARGET = 1.2e-4
FIRST_CHAIN = "nspt/chi1/4x4x4x4_chain0"
WITH_FORMULA = {
    "name": "custom",
    "tadpole": "plaquette",
    "loops": [
        {"path": [1, 2, -1, -2], "coefficient": 1.0},
        {"path": [1, 2, -1, -2], "coefficient": "-2*log(u_s)", "images": "spatial"},
    ],
}


def card(action=None, twist=4, **section):
    section = {"volume": "lattice", "loops": 1, "target_error": TARGET} | section
    lattice = {"size": [4, 4, 4, 4], "twist": twist}
    return Card.model_validate(
        {"action": action or {"name": "wilson"}, "lattice": lattice, "nspt": section}
    )


def run(folder, *arguments, **section):
    return nspt.run(card(*arguments, **section), Job(folder, threads=1))


def pull(row, name, expected, error=0.0):
    return (row[name] - expected) / np.hypot(row[f"{name}_err"], error)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """One loop, which is cheap, to a target that takes more than one round."""
    folder = tmp_path_factory.mktemp("finished")
    return folder, run(folder)


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "copy")


@pytest.fixture(scope="module")
def three_loops(tmp_path_factory):
    folder = tmp_path_factory.mktemp("three_loops")
    return folder, run(folder, loops=3, target_error=1e-3, chains=1)


def test_three_loops_agree_with_the_exact_orders_and_an_independent_program(three_loops):
    (row,), details = three_loops[1].rows, three_loops[1].details
    link = mean_link(named_action("wilson"), SMALL)
    for name in ("a1_s", "a2_s", "b2_t"):
        assert row[f"{name}_exact"] == pytest.approx(link[name], abs=1e-12)
        assert row[f"{name}_pull"] == pytest.approx(pull(row, name, link[name]))
        assert abs(row[f"{name}_pull"]) < 3.5
    assert abs(pull(row, "a3_s", -0.00962, 4e-5)) < 3.5 and row["a3_s_err"] < 1.5e-4
    assert abs(pull(row, "w3_ss", -0.01375, 4e-5)) < 3.5
    a1, a2 = link["a1_s"], link["a2_s"]
    assert row["b3_s"] == pytest.approx(row["a3_s"] + 12 * a1 * a2 + 22 * a1**3, abs=1e-12)
    assert row["u_b3_s"] == row["b3_s"] == pytest.approx(row["b3_t"], abs=1e-12)
    parts = [row[f"a3_s_err_{part}"] for part in ("statistics", "step", "volume")]
    assert parts[0] > parts[1] > parts[2] == 0
    assert np.linalg.norm(parts) == pytest.approx(row["a3_s_err"])
    odd = details["studies"][0]["lattices"][0]["odd_pulls"]
    assert len(odd) == 8 and max(map(abs, odd.values())) < 3.5


def test_a_formula_in_the_plaquette_scheme_agrees_with_the_exact_sum(tmp_path):
    result = run(tmp_path, WITH_FORMULA, loops=2, target_error=1e-3)
    (row,), action = result.rows, card(WITH_FORMULA).action.at(1.0)
    link, loop = mean_link(action, SMALL), wilson_loop(action, lattice=SMALL)
    assert abs(link["counterterm_s"]) > 10 * row["a2_s_err"]
    for sums, name in ((link, "a2_s"), (link, "b2_t"), (loop, "w2_ss"), (loop, "w2_st")):
        assert abs(pull(row, name, sums[name])) < 3.5
    assert row["u_b2_t_exact"] == pytest.approx(tadpole_factors(action, SMALL)["b2_t"], abs=1e-12)
    assert any(table.title.startswith("Tadpole factors") for table in nspt_tables(result))


def test_infinite_volume_is_extrapolated_and_drawn(copy):
    result = run(copy, volume="infinite", target_error=1e-3)
    (row,) = result.rows
    assert row["volume"] == "infinite" and row["a1_s_err_volume"] > 0
    assert abs(pull(row, "a1_s", -0.077466694)) < 3.5 and row["a1_s_err"] <= 1e-3
    assert result.details["studies"][0]["fits"]["link_s"][0]["sides"] == [4, 6]
    assert (plot_nspt(result, copy) / "nspt_chi1.png").stat().st_size > 10_000
    assert nspt_tables(result)[-1].rows[-1][1] == "infinite"


def test_the_target_is_met_and_a_looser_one_keeps_all_that_is_stored(finished, copy):
    rows = finished[1].rows
    assert 0.7 * TARGET < rows[0]["a1_s_err"] <= TARGET
    assert run(copy, target_error=1e-2).rows == rows


class StopAfter(Stop):
    def __init__(self, polls):
        super().__init__()
        self.polls = polls

    def due(self, margin=0.0):
        self.polls -= margin > 0
        return self.polls <= 0


def test_a_measurement_that_is_given_up_leaves_no_trace(finished, tmp_path, monkeypatch):
    monkeypatch.setattr(rollback, "_BRIEF_SECONDS", 0.0)
    monkeypatch.setattr(rollback, "_BYTES_WORTH_COPYING_PER_SECOND", 1e30)
    saved = []
    # In the first measurement, and in the dynamics and the gauge fixing of later ones.
    for polls in (3, 30, 23):
        with pytest.raises(Interrupted):
            nspt.run(card(), Job(tmp_path, threads=1, stop=StopAfter(polls)))
        saved.append(sum(row["updates"] for row in progress_rows(card(), Job(tmp_path))))
    assert saved[0] == 0 < saved[1] < saved[2]
    monkeypatch.undo()
    assert run(tmp_path).rows == finished[1].rows


def test_a_stopped_job_shows_its_progress_and_ends_as_if_never_stopped(
    finished, tmp_path, monkeypatch
):
    # However slow the machine, only whole measurements count as polls.
    monkeypatch.setattr(rollback, "_BRIEF_SECONDS", float("inf"))
    states = set()
    for polls in (5, 60, 200):
        job = Job(tmp_path, threads=1, stop=StopAfter(polls))
        with pytest.raises(Interrupted):
            nspt.run(card(), job)
        states |= {row["state"] for row in progress_rows(card(), job)}
    assert states == {"thermalising", "measuring", "done"}
    assert run(tmp_path).rows == finished[1].rows


def test_a_signal_stops_the_command_and_other_ranks_finish_it(finished, tadcli):
    arguments = "nspt", *OPTIONS, f"--target-error={TARGET}", "--out=out", "--threads=1"
    process = subprocess.Popen(
        tadcli.command(*arguments), cwd=tadcli.folder, stderr=subprocess.PIPE
    )
    while process.poll() is None and not list(tadcli.folder.glob("out/nspt/*/*/checkpoint.h5")):
        time.sleep(0.01)
    process.send_signal(signal.SIGTERM)
    assert b"SIGTERM" in process.communicate()[1] and process.returncode == 75
    assert tadcli.rows(*arguments, ranks=2) == finished[1].rows


def test_ranks_that_split_a_lattice_give_the_same_bits(three_loops, tadcli):
    out = shutil.copytree(three_loops[0], tadcli.folder / "out")
    shutil.rmtree(out / FIRST_CHAIN)
    options = *OPTIONS[:-1], "--set=nspt.chains=1", "--target-error=1e-3", "--threads=1"
    assert tadcli.rows("nspt", *options, "--out=out", ranks=2) == three_loops[1].rows


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "nspt.seed was 1 and is now 2"),
        ({"loops": 2}, "nspt.loops was 1 and is now 2"),
        ({"twist": 3}, "lattice.twist was 4 and is now 3"),
        ({"action": {"name": "iwasaki"}}, "loops differ"),
    ],
)
def test_other_physics_is_refused(copy, change, message):
    stored = (copy / FIRST_CHAIN / "checkpoint.h5").read_bytes()
    with pytest.raises(InputError, match=message):
        run(copy, **change)
    assert (copy / FIRST_CHAIN / "checkpoint.h5").read_bytes() == stored


def test_a_damaged_checkpoint_gives_way_to_the_one_before(finished, copy):
    newest = copy / FIRST_CHAIN / "checkpoint.h5"
    newest.write_bytes(newest.read_bytes()[:-5000])
    with pytest.warns(UserWarning, match="previous checkpoint"):
        assert run(copy).rows == finished[1].rows
    for path in newest.parent.glob("*.h5"):
        data = bytearray(path.read_bytes())
        data[len(data) // 2] ^= 1
        path.write_bytes(data)
    with pytest.raises(DamagedFileError, match="No sound checkpoint"):
        SeriesCheckpoints(newest.parent).recover(print)


def test_a_poor_pull_is_warned_of(copy, monkeypatch):
    def shifted(*arguments):
        exact = estimates.exact_orders(*arguments)
        return exact._replace(terms=1.02 * exact.terms)

    monkeypatch.setattr("tadcli.stochastic.rounds.exact_orders", shifted)
    with pytest.warns(UserWarning, match="errors from its exact value"):
        assert run(copy).details["warnings"]


def test_what_cannot_be_done_is_refused(tmp_path):
    with pytest.raises(InputError, match="zero modes"):
        run(tmp_path, twist=0)
    with pytest.raises(InputError, match="GB of memory"):
        run(tmp_path, {"name": "wilson", "colours": 8, "chi": 64}, volume="infinite", sizes=[4, 64])
    quarks = {"quarks": [{"action": "wilson", "flavours": 2}], "action": {"name": "wilson"}}
    with pytest.raises(InputError, match="quarks"):
        nspt.run(Card.model_validate(quarks), Job(tmp_path))


def test_a_fit_is_given_its_own_lattices_orders_or_else_the_shipped_ones(three_loops):
    folder, result = three_loops
    own = known_orders(named_action("wilson"), (4, 4, 4, 4), 4, folder)
    assert own.on_lattice and own.b.tolist() == [[result.rows[0][f"b3_{end}"] for end in "st"]]
    shipped = known_orders(named_action("wilson"), (8, 8, 8, 8), 4, folder)
    assert not shipped.on_lattice and shipped.b.shape == (2, 2)
    assert known_orders(named_action("dbw2"), (4, 4, 4, 4), 4, folder) is None


def published_w3(n):
    return -(n**2 - 1) * (0.0023152583 / n**3 - 0.002265487 / n + 0.000794223 * n)


def test_the_shipped_table_agrees_with_the_published_plaquette():
    (row,) = (
        row
        for row in read_shipped("nspt")
        if [row[key] for key in ("action", "tadpole", "chi", "order")]
        == ["wilson", "plaquette", 1, 3]
    )
    w1, w2 = -1 / 3, -8 * (0.0051069297 - 1 / (128 * 9))
    assert abs(pull(row, "a_s", published_w3(3) / 4 - 3 * w1 * w2 / 16 + 7 * w1**3 / 128)) < 3


def test_a_scheme_adds_to_two_loops_what_the_exact_sum_says(repository, monkeypatch, tmp_path):
    """The shipped table takes three loops from one scheme to another by the same derivatives."""
    monkeypatch.syspath_prepend(repository)
    from tools.other_scheme import added_by_scheme, exact_terms

    action, job = named_action("symanzik", 2.0), Job(tmp_path, threads=1)
    with_factors, without = (
        exact_terms(coefficients.mean_link(job, replace(action, tadpole=scheme)))[1]
        for scheme in ("landau", "none")
    )
    assert added_by_scheme(action, job).a2 == pytest.approx(with_factors - without, rel=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize("colours", [2, 3])
def test_the_wilson_plaquette_at_infinite_volume(tmp_path, colours):
    action = {"name": "wilson", "colours": colours}
    (row,) = run(
        tmp_path, action, volume="infinite", loops=3, target="plaquette", target_error=5e-5
    ).rows
    assert abs(pull(row, "w3_ss", published_w3(colours))) < 3


@pytest.mark.slow
def test_four_loops_agree_with_an_independent_program(tmp_path):
    (row,) = run(tmp_path, loops=4, target_error=5e-5).rows
    expected = {"a3_s": -0.00962, "a4_s": -0.00560, "w3_ss": -0.01375, "w4_ss": -0.00726}
    assert max(abs(pull(row, name, value, 4e-5)) for name, value in expected.items()) < 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys", [{"target_error": 1e-4}, {"volume": "infinite", "sizes": [4], "target_error": 1.0}]
)
def test_pulls_have_unit_width_over_twenty_seeds(tmp_path, keys):
    """On 4⁴, with the step and friction of one lattice, and with those of an extrapolation."""
    results = (run(tmp_path / str(n), loops=3, seed=n, **keys) for n in range(1, 21))
    rows = [each.details["studies"][0]["lattices"][0]["coefficients"] for each in results]
    widths = {}
    for name in ("a1_s", "a2_s", "a3_s", "w1_ss", "w2_ss", "w3_ss"):
        mean = np.mean([row[name] for row in rows])
        pulls = [pull(row, name, row.get(f"{name}_exact", mean)) for row in rows]
        widths[name] = np.sqrt(np.sum(np.square(pulls)) / (20 - (f"{name}_exact" not in rows[0])))
        print(f"{name}: mean {mean:.6f}, pulls of width {widths[name]:.2f}")
    # Twenty pulls give a width to 16%.
    assert all(0.55 < width < 1.5 for width in widths.values()), json.dumps(widths)


@pytest.mark.slow
def test_eight_loops_keep_their_odd_orders_at_zero(tmp_path):
    result = run(tmp_path, loops=8, target_error=1.0, chains=1)
    odd = result.details["studies"][0]["lattices"][0]["odd_pulls"]
    assert len(odd) == 28 and max(map(abs, odd.values())) < 4
    assert abs(pull(result.rows[0], "a4_s", -0.00560, 4e-5)) < 3


@pytest.mark.slow
def test_beyond_three_loops_the_action_is_tuned_to_its_own_factors(tmp_path):
    tuned = card(WITH_FORMULA, loops=4, target_error=1.0, chains=1)
    (row,) = nspt.run(tuned, Job(tmp_path, threads=1)).rows
    first = Study(tuned.action.at(1.0), nspt.settings_of(tuned), tmp_path).lattices[0]
    history = SeriesCheckpoints(tmp_path / FIRST_CHAIN).peek().history
    exact = [[row[f"{x}{n}_{end}_exact"] for n in (1, 2)] for x, end in estimates.OBSERVABLES]
    held = first.factors_in_action(np.array(exact), history)
    assert abs(held[0, 3] - row["u_a3_s"]) < 0.1 * abs(row["u_a3_s"])


@pytest.mark.filterwarnings("ignore:.*is left out")
def test_the_fit_to_simulations_accepts_the_shipped_orders(repository, tmp_path):
    section = {"data": repository / "docs/results/wilson_chi1.csv", "beta_min": 7, "use_nspt": True}
    study = Card.model_validate({"action": {"name": "wilson"}, "fit": section})
    (row,) = fit.run(study, Job(tmp_path, threads=1)).rows
    shipped = known_orders(named_action("wilson"), (8, 8, 8, 8), 4, tmp_path)
    assert abs(pull(row, "b3_s", shipped.b[0, 0], shipped.errors[0, 0])) < 2
    assert row["q"] > 0.05 and row["b3_s_err"] < shipped.errors[0, 0]
    assert row["b4_s_err"] < 1.1 * shipped.errors[1, 0]
