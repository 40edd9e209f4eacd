"""A stored result counts only while it is what the card and the chains would give."""

import json
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

from tadcli.card import read_card
from tadcli.errors import InputError
from tadcli.stages import evolve, fit, gaugefix, status
from tadcli.stages.common.job import Job
from tadcli.stages.common.matching import card_of, other_card, other_theory
from tadcli.storage.results import Result, load_result
from tadcli.storage.templates import templates

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SETTINGS = [
    "action.name=wilson",
    "action.tadpole=plaquette",
    "action.colours=2",
    "lattice.size=4x4x4x4",
    "evolve.beta=[6,8,12,20]",
    "evolve.thermalise=20",
    "evolve.measurements=20",
    "evolve.overrelaxation=1",
    "evolve.save_every=10",
]
QUARKS = 'quarks=[{action="hisq", flavours=2}, {action="hisq", mass=0.05}]'


def card(*settings):
    return read_card(None, [*SETTINGS, *settings])


def states(job, *settings):
    stages = status.run(card(*settings), job).details["stages"]
    return {row["stage"]: row["state"] for row in stages if row["state"] != "no result"}


def stored(stage, *settings):
    return Result(stage, [], card(*settings).model_dump(mode="json"))


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    job = Job(tmp_path_factory.mktemp("out"), threads=1)
    with warnings.catch_warnings(action="ignore"):
        evolve.run(card(), job)
        fit.run(card(), job)
    return job.out


@pytest.fixture
def job(fitted, tmp_path):
    return Job(shutil.copytree(fitted, tmp_path / "out"), threads=1)


def test_a_fit_is_out_of_date_once_its_chains_are_extended(job):
    evolve.run(card(), job)
    assert states(job) == {"evolve": "done", "fit": "done"}
    assert states(job, "evolve.measurements=25")["evolve"] == "done for other settings"
    before = (job.out / "evolve.json").read_bytes()
    evolve.run(card("evolve.measurements=25"), job)
    assert states(job) == {"evolve": "done", "fit": "out of date"}
    fit.run(card(), job)
    assert states(job) == {"evolve": "done", "fit": "done"}
    # As if the longer run had been stopped before its summary.
    (job.out / "evolve.json").write_bytes(before)
    assert states(job) == {"evolve": "out of date", "fit": "out of date"}


@pytest.mark.parametrize("source", ["fit", "nspt"])
def test_a_prediction_is_out_of_date_once_its_higher_orders_change(tmp_path, source):
    job = Job(tmp_path, threads=1)
    job.finish(source, card(), [{"b3": 1}])
    job.finish("predict", card(), [])
    assert states(job)["predict"] == "done"
    job.finish(source, card(), [{"b3": 2}])
    assert states(job)["predict"] == "out of date"


def test_a_fit_of_the_first_release_is_judged_by_its_points(job):
    released = load_result(job.out, "fit")
    released.inputs = None
    released.save(job.out)
    assert states(job)["fit"] == "done"
    evolve.run(card("evolve.measurements=25"), job)
    assert states(job)["fit"] == "out of date"


def test_a_fit_has_every_finished_chain_whichever_ran_last(job):
    whole = load_result(job.out, "fit").rows
    evolve.run(card("evolve.beta=8"), job)
    assert json.loads(fit.run(card(), job).to_json())["rows"] == whole
    with pytest.warns(UserWarning, match="has not finished beta30.0"):
        fit.run(card("evolve.beta=[6,8,12,20,30]"), job)


def test_a_fit_at_another_chi_is_refused(job):
    with pytest.raises(InputError, match="asks for chi = 3, and the stored chains have 1"):
        fit.run(card("action.chi=3"), job)


def test_gaugefix_is_out_of_date_once_more_fields_are_saved(job):
    assert len(gaugefix.run(card("evolve.discard=10"), job).rows) == 4
    assert states(job, "evolve.discard=10")["gaugefix"] == "done"
    evolve.run(card("evolve.measurements=30"), job)
    assert states(job, "evolve.discard=10")["gaugefix"] == "out of date"


def test_discarded_measurements_leave_the_means_and_stay_stored(job):
    whole = load_result(job.out, "evolve").rows[0]
    cut = evolve.run(card("evolve.discard=7"), job).rows[0]
    table = job.out / "chains" / cut["chain"] / "measurements.csv"
    series = np.genfromtxt(table, delimiter=",", names=True, skip_header=1)["plaquette_ss"]
    assert (len(series), cut["measurements"], cut["discarded"]) == (20, 13, 7)
    assert cut["plaquette_ss"] == pytest.approx(series[7:].mean(), abs=1e-14)
    assert evolve.run(card(), job).rows[0]["plaquette_ss"] == whole["plaquette_ss"]
    points = fit.run(card("evolve.discard=7"), job).details["points"]
    assert [point["u_s"] for point in points if point["beta"] == 6] == [cut["u_s"]]
    with pytest.raises(InputError, match="leaves none of the 20"):
        evolve.run(card("evolve.discard=20"), job)


def test_the_advice_to_a_chain_that_is_not_thermalised_mends_it(tmp_path):
    cold = "evolve.beta=6", "evolve.thermalise=0", "evolve.algorithm=langevin"
    settings = *cold, "evolve.measurements=600", "evolve.save_every=0"
    with pytest.warns(UserWarning, match="not thermalised") as warned:
        (row,) = evolve.run(card(*settings), Job(tmp_path, 1)).rows
    advice = re.findall(r"--set (\S+\d)", " ".join(str(each.message) for each in warned))
    assert advice == [f"evolve.discard={row['discard_suggested']}"]
    assert evolve.run(card(*settings, *advice), Job(tmp_path, 1)).rows[0]["thermalised"]


@pytest.mark.parametrize(
    ("stage", "setting", "matters"),
    [
        ("twoloop", QUARKS, True),
        ("fit", QUARKS, True),
        ("predict", QUARKS, True),
        ("oneloop", QUARKS, False),
        ("twoloop", "action.unit_u_t=true", True),
        ("oneloop", "action.chi=2", True),
        ("twoloop", "lattice.twist=2", False),
        ("fit", "lattice.twist=2", True),
        ("fit", "fit.plots=false", False),
        ("fit", "fit.beta_min=7", True),
        ("predict", "evolve.beta=9", True),
        ("nspt", "nspt.target_error=1e-6", True),
        ("nspt", "nspt.checkpoint_seconds=1", False),
        ("tune", "tune.precision=1e-5", True),
    ],
)
def test_only_the_keys_that_a_stage_reads_count(stage, setting, matters):
    assert bool(other_card(stored(stage), card(setting))) == matters


def test_formulas_count_and_the_order_of_quarks_does_not():
    def custom(coefficient):
        loops = f'action.loops=[{{path=[1,2,-1,-2], coefficient="{coefficient}"}}]'
        return "action.name=custom", loops

    assert other_theory(stored("fit", *custom("u0")), card(*custom("u0"))) is None
    assert "loops" in other_theory(stored("fit", *custom("u0")), card(*custom("1/u0")))
    swapped = 'quarks=[{action="hisq", mass=0.05}, {action="hisq", flavours=2}]'
    assert other_theory(stored("fit", QUARKS), card(swapped)) is None


def test_the_results_of_the_first_release_match_their_card():
    folder = Path(__file__).parents[1] / "stored" / "format1"
    stages = status.run(read_card(folder / "card.toml"), Job(folder / "out")).details["stages"]
    assert [row["stage"] for row in stages if row["state"] == "done"] == ["oneloop", "evolve"]


@pytest.mark.parametrize("path", [p for p in templates().values() if p.suffix == ".toml"])
def test_a_card_comes_back_from_its_result(path):
    dumped = read_card(path).model_dump(mode="json")
    assert card_of(Result("fit", [], dumped)).model_dump(mode="json") == dumped
