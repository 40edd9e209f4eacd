import json
import shutil
import warnings

import numpy as np
import pytest
from plain_fields import as_array, vacuum, warm

import tadcli as api
from tadcli.card import read_card
from tadcli.cli.plots.measure import plot_ensembles
from tadcli.ensemble import each_field
from tadcli.stages import status
from tadcli.stages.common.job import Job

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CARD = """
[action]
name = "wilson"
chi = 1.6
[lattice]
size = [6, 6, 6, 8]
twist = 0
[evolve]
beta = 5.5
thermalise = 15
measurements = 6
save_every = 1
measure = ["loops", "potential", "flow"]
[measure]
observables = ["loops", "potential", "flow"]
loop_size = "2x3"
[flow]
tolerance = 1e-3
"""


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chain")
    (folder / "card.toml").write_text(CARD)
    place = {"card": folder / "card.toml", "out": folder / "out", "threads": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return place, api.evolve(**place), api.measure(**place)


def files_of(place):
    return sorted(place["out"].glob("chains/*/fields/*"))


def test_measure_on_saved_fields_agrees_with_the_chain_that_made_them(chain):
    _, evolved, measured = chain
    assert measured.fields == 6
    for key in ("plaquette_st", "loop_st_2x3", "w0_over_a", "t0_over_a2", "xi_r", "a_fm"):
        ours, theirs = getattr(measured, key), getattr(evolved, key)
        assert (ours.mean, ours.sdev) == pytest.approx(
            (theirs.mean, theirs.sdev), rel=1e-6, nan_ok=key == "a_fm"
        )
    assert measured.loop_ss_1x1.mean == pytest.approx(measured.plaquette_ss.mean)
    assert 1.6 < measured.xi_r.mean < 2.4
    assert "Wilson flow with the clover" in " ".join(repr(evolved).split())


def test_measuring_changes_nothing_in_the_chain(chain):
    place, evolved, _ = chain
    plain = api.evolve(card=place["card"], measure="plaquette", save_every=0, threads=1)
    assert plain.field_sha256 == evolved.field_sha256


def test_a_rerun_loads_no_field_and_status_follows_it(chain, monkeypatch):
    place, _, measured = chain
    monkeypatch.setattr(each_field, "load_field", None)
    assert api.measure(**place, w0_fm=0.34).a_fm.mean == pytest.approx(2 * measured.a_fm.mean)
    each = api.measure(**place, each=True, observables="loops")
    assert np.mean(each.loop_st_2x3) == pytest.approx(measured.loop_st_2x3.mean)
    api.measure(**place)

    def state(*settings):
        found = status.run(read_card(place["card"], settings), Job(place["out"], 1))
        return next(row["state"] for row in found.details["stages"] if row["stage"] == "measure")

    assert (state(), state("flow.action=symanzik")) == ("done", "done for other settings")


@pytest.mark.slow
def test_the_anisotropy_of_arrays_is_found_without_their_chi(chain):
    from tadcli.storage.fields import open_field

    place, _, measured = chain
    arrays = [np.array([open_field(it).timeslice(t) for t in range(8)]) for it in files_of(place)]
    found = api.measure(arrays, observables="flow", tolerance=1e-3, threads=1)
    assert found.xi_r.mean == pytest.approx(measured.xi_r.mean, rel=5e-3)
    assert found.ensemble == "array 0"


def test_a_damaged_file_is_named_and_the_rest_are_kept(chain, tmp_path):
    good = files_of(chain[0])
    broken = tmp_path / "broken.h5"
    shutil.copy(good[0], broken)
    broken.write_bytes(broken.read_bytes()[:50_000])
    with pytest.raises(api.IncompleteError, match=r"broken\.h5") as failure:
        api.measure([*good, broken], threads=1)
    assert failure.value.answer.plaquette_ss.mean == pytest.approx(chain[2].plaquette_ss.mean)


def test_unlike_fields_are_not_averaged_in_silence():
    fields = [warm((4, 4, 4, 4), 0), warm((4, 4, 4, 4), 0, 3, 0.5), warm((4, 4, 4, 6), 0)]
    with pytest.warns(UserWarning) as said:
        found = api.measure(list(map(as_array, [*fields, fields[2]])), threads=1)
    assert sorted(found.fields) == [1, 1, 2]
    for words in ("as 3 ensembles", "copies of each other", "deconfined"):
        assert any(words in str(warning.message) for warning in said)


def test_a_scale_out_of_reach_is_a_failure_unless_times_are_given():
    smooth = as_array(vacuum((4, 4, 4, 4), 0))
    with pytest.raises(api.IncompleteError, match="does not reach t0 or w0"):
        api.measure(smooth, observables="flow", threads=1)
    found = api.measure(smooth, observables="flow", times=[0.5, 0.2], threads=1)
    assert found.w0_over_a is None
    assert [entry["t"] for entry in found.result.details["flow"]] == [0.2, 0.5]


def test_the_plots_are_drawn(chain, tmp_path):
    plot_ensembles(chain[2].result, tmp_path)
    assert {"flow", "histories"} <= {path.stem for path in tmp_path.glob("*.pdf")}


def test_ranks_that_split_a_field_change_no_bit(chain, tadcli):
    place = chain[0]
    options = "--observables", "loops,potential,flow", "--times", "0.2", "--set", "flow.t_max=0.2"
    command = "measure", files_of(place)[0], *options, "--xi-flow", 2, "--threads", 1, "--json"
    split = json.loads(tadcli.run(*command, ranks=2).stdout)
    keys = {"observables": ["loops", "potential", "flow"], "times": 0.2, "t_max": 0.2}
    alone = json.loads(
        api.measure(files_of(place)[0], xi_flow=2, threads=1, **keys).result.to_json()
    )
    assert (split["rows"], split["details"]) == (alone["rows"], alone["details"])


@pytest.mark.slow
def test_gaugefix_gives_the_same_mean_link(chain):
    files = files_of(chain[0])
    (mean,) = api.gaugefix(files, threads=1).result.details["means"]
    link = api.measure(files, observables="link", threads=1).link_s
    assert (mean["u_s"], mean["u_s_err"]) == pytest.approx((link.mean, link.sdev), rel=1e-6)


@pytest.mark.parametrize("ranks", [2, 3])
def test_single_precision_gives_one_ranks_bits_even_if_its_cell_cannot_be_split(tadcli, ranks):
    options = "--action wilson --beta 5.4 --size 4x4x4x4 --measurements 2 --measure flow"
    settings = "evolve.algorithm=single-heatbath", "evolve.thermalise=2", "flow.times=0.2"
    words = "evolve", *options.split(), *(f"--set={it}" for it in settings), "--json"
    alone, shared = (
        json.loads(tadcli.run(*words, "--threads", 1, "--out", out, ranks=count).stdout)
        for out, count in (("alone", 1), ("shared", ranks))
    )
    assert alone["rows"][0]["field_sha256"] == shared["rows"][0]["field_sha256"]
    assert alone["details"]["flow"] == shared["details"]["flow"]


def test_files_take_a_bare_anisotropy_with_their_factors(chain, tadcli):
    path = files_of(chain[0])[0]
    (row,) = tadcli.rows("gaugefix", path, "--chi0", 2, "--u-s", 0.8, "--u-t", 1)
    assert row["chi"] == pytest.approx(1.6)
    with pytest.raises(api.InputError, match="needs the factors"):
        api.measure(path, action="wilson", chi0=2)
