"""`tadcli oneloop` and `tadcli twoloop` by the exact sum, as a user runs them."""

import json
import signal
import subprocess
import time

import pytest

from tadcli.card import read_card
from tadcli.cli.views.series import twoloop_tables
from tadcli.errors import InputError, Interrupted
from tadcli.perturbation import series
from tadcli.perturbation import stored as coefficients
from tadcli.perturbation.exact import workers
from tadcli.perturbation.exact.lattice_sum import LatticeSum
from tadcli.runtime import machine
from tadcli.runtime.progress import Reporter
from tadcli.runtime.ranks import Ranks
from tadcli.runtime.stopping import Stop
from tadcli.stages import oneloop, twoloop
from tadcli.stages.common.job import Job
from tadcli.theory.actions import named_action

QUICK = ["action.name=symanzik", "action.chi=2", "twoloop.tolerance=1e-4"]
CARD = '[action]\nname = "symanzik"\nchi = [1, 2]\n[twoloop]\ntolerance = 1e-4\n'


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs twoloop, and gives its row and the lattices that were worked out."""
    worked, evaluate = [], workers.evaluate

    def recorded(piece, *arguments):
        worked.append(piece.lattice.size[0])
        return evaluate(piece, *arguments)

    def run_stage(*settings, **job):
        worked.clear()
        result = twoloop.run(read_card(None, [*QUICK, *settings]), Job(tmp_path, 1, **job))
        return result.rows[0], sorted(worked)

    monkeypatch.setattr(workers, "evaluate", recorded)
    return run_stage


def test_only_missing_pieces_are_worked_out(run, tmp_path):
    first, worked = run()
    assert worked == [6, 8, 10, 12, 14, 16]
    assert run() == (first, [])
    assert run("twoloop.tolerance=6e-7")[1][0] == 18
    other_scheme, worked = run("action.tadpole=none")
    assert (other_scheme["counterterm_s"], worked) == (0, [])
    assert json.loads((tmp_path / "twoloop.json").read_text())["rows"] == [other_scheme]


def test_a_changed_action_or_code_never_reuses_a_piece(run, monkeypatch):
    small = ["twoloop.volume=lattice", "lattice.size=[4,4,4,4]", "lattice.twist=0"]
    custom = "action.loops=[{path=[1,2,-1,-2],coefficient=%r}]"
    changes = [
        [],
        ["action.chi=2.000001"],
        ["action.colours=2"],
        ["lattice.twist=2"],
        ["twoloop.observable=plaquette"],
        ["twoloop.observable=plaquette", "twoloop.gauge=1"],
        ["action.name=custom", custom % 1.0],
        ["action.name=custom", custom % 1.0000001],
    ]
    assert all(run(*small, *change)[1] == [4] for change in changes)
    assert run(*small)[1] == []
    monkeypatch.setattr(coefficients, "code_version", lambda: "another")
    assert run(*small)[1] == [4]


@pytest.mark.parametrize("damage", [lambda t: t[:50], lambda t: t.replace("-0.08", "-0.09")])
def test_a_damaged_piece_is_worked_out_again(run, tmp_path, damage):
    first, _ = run()
    file = next((tmp_path / "pieces").iterdir())
    file.write_text(damage(file.read_text()))
    with pytest.warns(UserWarning, match="is damaged"):
        again, worked = run()
    assert (again, len(worked)) == (first, 1)


def test_a_stopped_run_keeps_its_finished_pieces(run, tmp_path):
    class AfterTwoPieces(Stop):
        def due(self, margin=0.0):
            return len(list(tmp_path.glob("pieces/*.json"))) >= 2

    with pytest.raises(Interrupted):
        run(stop=AfterTwoPieces())
    row, worked = run()
    assert worked == [6, 8, 10, 12]
    assert row["a2_s"] == series.mean_link(named_action("symanzik", 2), tolerance=1e-4)["a2_s"]


def test_other_stages_get_the_same_factors_through_the_store(tmp_path):
    action, lattice = named_action("wilson", 2, tadpole="plaquette"), series.Lattice((4,) * 4, 2)
    job = Job(tmp_path)
    for stored, plain in (
        (coefficients.tadpole_factors, series.tadpole_factors),
        (coefficients.mean_link, series.mean_link),
        (coefficients.wilson_loop, series.wilson_loop),
    ):
        assert stored(job, action, lattice=lattice) == plain(action, lattice=lattice)
    assert len(list(tmp_path.glob("pieces/*.json"))) == 2


def test_ranks_give_the_same_rows_as_one_process(tadcli):
    card = tadcli.card(CARD)
    rows = tadcli.rows("twoloop", card, "--out", "one")
    assert tadcli.rows("twoloop", card, "--out", "three", ranks=3) == rows
    assert [row["chi"] for row in rows] == [1, 2]
    for row, label in zip(rows, "st", strict=True):
        parts = (row[f"{part}_{label}"] for part in ("self_energy", "figure8", "counterterm"))
        assert row[f"a2_{label}"] == pytest.approx(sum(parts), abs=1e-16)
    assert abs(rows[1]["b2_s"] - 0.005598733) < rows[1]["b2_s_err"] < 1e-4


def test_tables_show_errors_diagrams_and_loops(tadcli):
    card = tadcli.card(CARD)
    printed = tadcli.run("twoloop", card, "--set", "twoloop.diagrams=true").stdout
    assert "-0.01845" in printed
    assert "ghost bubble" in printed
    assert "$a^{(2)}_{s}$" in tadcli.run("twoloop", card, "--latex").stdout
    loop = ["--set=oneloop.observable=2x1", "--set=oneloop.volume=lattice"]
    printed = tadcli.run("oneloop", card, *loop).stdout
    assert "2×1 Wilson loop" in printed
    assert "8×8×8×8 lattice, 4 twists" in printed


def test_a_signal_stops_the_run_with_75(tadcli):
    command = tadcli.command("twoloop", tadcli.card(CARD), "--set=twoloop.tolerance=1e-11")
    with subprocess.Popen(command, cwd=tadcli.folder, stderr=subprocess.PIPE, text=True) as job:
        while job.poll() is None and not list(tadcli.folder.glob("results/card/pieces/*.json")):
            time.sleep(0.02)
        job.send_signal(signal.SIGTERM)
        assert "Stopped by SIGTERM" in job.communicate()[1]
    assert job.returncode == 75


@pytest.mark.parametrize(
    "settings",
    [
        ["action.chi=[2,100000]"],
        ["twoloop.volume=lattice", "lattice.size=[512,512,512,512]"],
        ["twoloop.volume=lattice", "action.colours=64"],
        ["twoloop.method=vegas", "twoloop.sizes=[4,1024]"],
    ],
)
def test_work_too_large_for_memory_is_refused_before_any_is_done(run, tmp_path, settings):
    with pytest.raises(InputError, match=r"needs about [\d,.]+ GB"):
        run(*settings)
    assert not list(tmp_path.rglob("*.json"))


def test_the_ranks_of_a_node_share_its_memory(tmp_path, monkeypatch):
    lattice = series.Lattice((8,) * 4)
    pieces = [LatticeSum(named_action("wilson", chi), lattice, loops=1) for chi in (1, 2, 3)]
    monkeypatch.setattr(machine, "memory_limit", lambda: 2.5 * pieces[0].memory)
    monkeypatch.setattr(Ranks, "on_this_node", lambda ranks: 64)
    with pytest.raises(InputError, match=r"with 2 more on this node's.*Use fewer ranks"):
        coefficients.evaluate_stored(Job(tmp_path), pieces)
    # Ranks without a piece need no room.
    assert len(coefficients.evaluate_stored(Job(tmp_path), pieces[:2])) == 2


def test_lattices_stop_growing_where_the_smallest_node_is_full(tmp_path):
    class BesideASmallNode(Ranks):
        def allgather(self, value):
            return [value, 1] if value == machine.memory_limit() else [value]

    job = Job(tmp_path, ranks=BesideASmallNode())
    request = series.Request(named_action("wilson"), loops=1, tolerance=1e-20)
    with pytest.warns(UserWarning, match="needs too much memory"):
        (result,) = coefficients.stored_series(job, [request])
    assert len(result.lattices) == 10


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["twoloop.observable=[0,1]"], "is not an observable"),
        (["twoloop.observable=polyakov"], "is not an observable"),
        (["twoloop.gauge=1"], "defined in Landau gauge"),
        (["twoloop.method=vegas", "twoloop.observable=plaquette"], 'use method = "sum"'),
        (["twoloop.method=vegas", "twoloop.volume=lattice"], 'use method = "sum"'),
        (["twoloop.sizes=[4,4]"], "twice"),
        (["oneloop.method=modes", "oneloop.sizes=[4,8]"], "at least three sizes"),
    ],
)
def test_contradictory_cards_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        read_card(None, ["action.name=wilson", *settings])


@pytest.mark.parametrize(
    ("name", "chi", "sizes"),
    [
        ("wilson", 1.5, [4, 8, 12, 16]),
        *(
            pytest.param(name, chi, list(range(4, 33, 4)), marks=pytest.mark.slow)
            for name, chi in [("symanzik", 2), ("wilson", 8), ("wilson", 0.5), ("dbw2", 1)]
        ),
    ],
)
def test_the_papers_mode_sums_agree_with_the_exact_sum(tmp_path, name, chi, sizes):
    settings = [f"action.name={name}", f"action.chi={chi}", f"oneloop.sizes={sizes}"]
    (row,) = oneloop.run(read_card(None, [*settings, "oneloop.method=modes"]), Job(tmp_path)).rows
    exact = series.mean_link(named_action(name, chi), loops=1)
    for column in ("a1_s", "a1_twisted", "a1_untwisted", "a1_t"):
        expected = exact["a1_t" if column == "a1_t" else "a1_s"]
        assert abs(row[column] - expected) < row[f"{column}_err"] < 5e-5


@pytest.mark.parametrize("stage", [oneloop, twoloop])
def test_a_loop_that_wraps_its_lattice_is_warned_of(tmp_path, recwarn, stage):
    def run_stage(sides):
        name = stage.__name__.rpartition(".")[2]
        lattice = [f"{name}.volume=lattice", "lattice.size=[6,6,6,4]", "lattice.twist=0"]
        card = read_card(None, ["action.name=wilson", *lattice, f"{name}.observable={sides}"])
        return stage.run(card, Job(tmp_path, 1))

    run_stage("4x3")
    assert not recwarn
    with pytest.warns(UserWarning, match="3×4 loop wraps round the 6×6×6×4 lattice"):
        run_stage("3x4")


def test_long_work_is_announced_and_stops_before_its_first_sum_is_done(tmp_path):
    class Listener(Reporter):
        def note(self, message, any_rank=False):
            notes.append(message)
            stop.request("the test")

    notes, stop = [], Stop()
    settings = ["action.name=iwasaki", "twoloop.volume=lattice", "lattice.size=[18,18,18,18]"]
    with pytest.raises(Interrupted, match="before this run had anything to save"):
        card = read_card(None, [*settings, "action.colours=5"])
        twoloop.run(card, Job(tmp_path, 1, reporter=Listener(), stop=stop))
    assert any("should take roughly" in note for note in notes)


@pytest.mark.parametrize("name", ["symanzik", "morningstar-peardon", "luscher-weisz-1loop"])
def test_the_plaquette_scheme_leads_with_its_own_factors(tmp_path, name):
    small = ["twoloop.volume=lattice", "lattice.size=[4,4,4,4]", "lattice.twist=0"]
    card = read_card(
        None, [f"action.name={name}", "action.chi=2", "action.tadpole=plaquette", *small]
    )
    result, lattice = twoloop.run(card, Job(tmp_path, 1)), series.Lattice((4,) * 4)
    (row,), factors = result.rows, series.tadpole_factors(card.action.at(2), lattice)
    assert row["a2_s"] == series.mean_link(card.action.at(2), lattice)["a2_s"]
    assert (row["scheme_a2_t"], row["scheme_b2_s"]) == (factors["a2_t"], factors["b2_s"])
    assert (row["d_t"] == 0) == (name == "morningstar-peardon")
    assert "plaquette scheme's factors" in twoloop_tables(result)[0].title


def test_another_formula_never_reuses_a_sum(run):
    small = ["twoloop.volume=lattice", "lattice.size=[4,4,4,4]", "lattice.twist=0"]
    loops = 'action.loops=[{path=[1,2,-1,-2],coefficient="1 + %s*log(u_s)"}]'
    one, two = (run(*small, "action.name=custom", loops % slope)[0] for slope in (1, 2))
    # Scaling the whole action by 1 + d g² scales g² the other way.
    assert one["counterterm_s"] == pytest.approx(-one["d_s"] * one["a1_s"])
    assert two["counterterm_s"] == pytest.approx(2 * one["counterterm_s"])
