"""Every kind of file that release 0.2.0 wrote opens whole, and its work goes on.

Each folder's card says how its `out` was made. The files are never regenerated.
"""

import hashlib
import importlib
import json
import shutil
from pathlib import Path

import pytest

from tadcli.card import read_card
from tadcli.errors import InputError, Interrupted
from tadcli.runtime.stopping import Stop
from tadcli.stages.common.job import Job
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import open_field
from tadcli.storage.records import RecordStore
from tadcli.storage.results import load_result, read_result
from tadcli.storage.rules import load_rules

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

STORED = Path(__file__).with_name("release2")
OUT = Path("out")


@pytest.fixture
def enter(tmp_path, monkeypatch):
    return lambda name: monkeypatch.chdir(shutil.copytree(STORED / name, tmp_path / name))


def run(stage, *settings, **options):
    card = read_card(Path("card.toml"), settings)
    return importlib.import_module(f"tadcli.stages.{stage}").run(card, Job(OUT, 1, **options))


def assert_same(row, released, *keys):
    assert set(released) <= set(row)
    for key in keys:
        assert row[key] == pytest.approx(released[key]), key


def state(pattern):
    (folder,) = OUT.glob(pattern)
    return Checkpoints(folder).peek().info.metadata


def test_every_result_record_and_set_of_rules_opens_whole():
    results = list(STORED.glob("*/out/*.json"))
    assert len({path.stem for path in results}) == 9
    for path in results:
        stored, result = json.loads(path.read_text()), read_result(path)
        assert {key: getattr(result, key) for key in stored.keys() - {"format"}} == {
            key: stored[key] for key in stored.keys() - {"format"}
        }
    for path in [*STORED.glob("*/out/pieces/*"), *STORED.glob("*/out/gaugefix/records/*")]:
        record = json.loads(path.read_text())
        assert RecordStore(path.parent, record["code"]).load(record["inputs"]) == record["values"]
    assert load_rules(STORED / "fit_anisotropy/out/rules/chi1.0.json")["vertices"]


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.iterdir()))
def test_status_finds_no_damage(enter, name):
    enter(name)
    status = run("status")
    states = [row["state"] for row in status.rows + status.details["stages"]]
    assert set(states) - {"no result", "not started"} or "stopped" in name
    assert "damaged" not in states


@pytest.mark.parametrize("name", ["evolve_beta0", "evolve_beta10", "evolve_unit_u_t", "gaugefix"])
def test_a_chain_keeps_its_action_and_measurements_and_extends(enter, name):
    enter(name)
    (before,) = load_result(OUT, "evolve").rows
    folder = OUT / "chains" / before["chain"]
    file, measurements = open_field(folder / "checkpoint.h5"), (folder / "measurements.csv")
    links = b"".join(file.timeslice(t).tobytes() for t in range(4))
    assert hashlib.sha256(links).hexdigest() == before["field_sha256"]
    table = measurements.read_text()
    (again,) = run("evolve").rows
    assert_same(again, before, "beta", "chi", "u_s", "u_t", "u_s_in", "u_t_in", "field_sha256")
    (longer,) = run("evolve", f"evolve.measurements={before['measurements'] + 2}").rows
    assert measurements.read_text().removeprefix(table).count("\n") == 2
    assert_same(longer, before, "beta", "chi", "u_s_in", "u_t_in")


def test_a_chain_that_took_u_t_from_predict_goes_on_or_is_told_the_key(enter):
    enter("evolve_beta10_unit_u_t")
    (before,) = load_result(OUT, "evolve").rows
    try:
        (longer,) = run("evolve", "evolve.measurements=8").rows
    except InputError as refusal:
        assert "u_t" in str(refusal)
        (longer,) = run("evolve", "evolve.measurements=8", "action.unit_u_t=true").rows
    assert (longer["measurements"], longer["u_t_in"]) == (8, 1)
    assert_same(longer, before, "u_s_in")


def test_a_chain_that_was_stopped_in_a_round_of_tuning_ends_as_it_would_have(enter):
    enter("evolve_stopped")
    progress = state("chains/beta*")["progress"]
    assert (len(progress["rounds"]), bool(progress["samples"])) == (2, True)
    (row,) = run("evolve").rows
    # Release 0.2.0 went on to u0 = 0.96716(66), with 0.967412 in the action.
    assert (row["measurements"], row["u_s_in"]) == (6, pytest.approx(0.967412, abs=1.5e-3))
    assert row["u0"] == pytest.approx(0.96716, abs=3e-3)


def test_saved_fields_and_their_fixed_copies_give_the_same_links(enter):
    enter("gaugefix")
    (before,) = load_result(OUT, "gaugefix").rows
    fixed = open_field(before["fixed_file"])
    assert (fixed.verify(), fixed.info.metadata["gauge_fixing"]["gauge"]) == ([], "landau")
    (again,) = run("gaugefix").rows
    assert_same(again, before, "file", "fixed_file", "plaquette", "u_s", "u_t", "centre_sector")


def test_a_finished_tune_is_not_simulated_again_from_the_start(enter):
    enter("tune")
    (before,) = load_result(OUT, "tune").rows
    (again,) = run("tune").rows
    assert len(list(OUT.glob("tune/beta*"))) == 1
    assert set(before) <= set(again)
    assert again["measurements"] >= before["measurements"]
    assert again["u0"] == pytest.approx(before["u0"], abs=3 * before["u0_err"])


def test_a_stopped_tune_keeps_its_samples_and_its_sector(enter):
    class Soon(Stop):
        asked = 0

        def due(self, margin=0.0):
            self.asked += 1
            return self.asked > 200

    enter("tune_landau_stopped")
    (before,) = state("tune/beta*")["rounds"]
    with pytest.raises(Interrupted):
        run("tune", stop=Soon())
    after = state("tune/beta*")["rounds"][0]
    assert after["updates"] > before["updates"]
    assert (after["factors"], after["samples"][:1]) == (before["factors"], before["samples"])


def test_a_stochastic_series_keeps_its_measurements_and_extends(enter):
    enter("nspt")
    (before,) = load_result(OUT, "nspt").rows
    (again,) = run("nspt").rows
    assert_same(again, before, "a1_s", "w1_ss")
    (longer,) = run("nspt", f"nspt.target_error={0.9 * before['a1_s_err']}").rows
    assert longer["a1_s_err"] < 0.9 * before["a1_s_err"]
    assert longer["a1_s"] == pytest.approx(before["a1_s_exact"], abs=4 * longer["a1_s_err"])


@pytest.mark.parametrize("name", ["fit_ensembles", "fit_three_loops", "predict"])
def test_predict_answers_from_a_stored_fit_as_it_did(enter, name):
    enter(name)
    (before,) = load_result(OUT, "predict").rows
    (again,) = run("predict").rows
    assert set(before) <= set(again)
    assert (again["source"], again.get("b3_from")) == (before["source"], before.get("b3_from"))
    assert again["u_s"] == pytest.approx(before["u_s"], abs=before["u_s_err"])


def test_stored_coefficients_give_the_same_fit_to_the_anisotropy(enter):
    enter("fit_anisotropy")
    before = load_result(OUT, "fit").rows
    for row, released in zip(run("fit").rows, before, strict=True):
        assert_same(row, released, "quantity", "c0", "c1")
