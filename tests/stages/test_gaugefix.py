import json
import re

import numpy as np
import pytest
from plain_fields import as_array, warm

from tadcli.card import read_card
from tadcli.ensemble import each_field
from tadcli.errors import InputError
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.runtime import fingerprint
from tadcli.simulation.heatbath import Heatbath
from tadcli.stages import evolve, gaugefix
from tadcli.stages.common.job import Job
from tadcli.storage.fields import FieldInfo, open_field, write_field
from tadcli.theory.actions import named_action
from tadcli.theory.twist import Twist

SIZE = 4, 6, 4, 4


def run(out, files, *settings, **options):
    return gaugefix.run(
        read_card(None, ["action.name=wilson", *settings]), Job(out, 1), files, **options
    )


@pytest.fixture
def files(tmp_path):
    paths = tmp_path / "[bold]périodique 1.nersc", tmp_path / "twisted"
    for path, form, twist in zip(paths, ("nersc", "tadcli"), (0, 3), strict=True):
        write_field(path, form, FieldInfo(SIZE, 3, twist), as_array(warm(SIZE, twist)))
    return paths


@pytest.mark.filterwarnings("ignore:.*centre sector")
@pytest.mark.parametrize(
    ("name", "plaquette", "link"),
    [
        ("milc_4444.lat", 0.5948502, 0.8829114),
        ("milc_4444.ildg", 0.5948502, 0.8829114),
        ("milc_4448.lat", 0.5690557, 0.8490823),
        ("milc_8888.lat", 0.5935602, 0.8611040),
        ("nersc_4448_little.nersc", 0.5985456, 0.7802081),
        ("nersc_6666_two_row.nersc", 0.5017454, 0.776155),
    ],
)
def test_landau_links_that_glu_finds(configs, tmp_path, name, plaquette, link):
    (row,) = run(
        tmp_path, [configs / name], "gaugefix.functional=standard", "gaugefix.copies=8"
    ).rows
    assert (row["plaquette"], row["link_trace"]) == pytest.approx((plaquette, link), abs=1e-6)
    if "6666" in name:
        assert 1e-4 < row["gribov_spread"] < 1e-2


def test_milcs_bad_sample_fails_its_checksum_and_then_unitarity(configs, tmp_path):
    path = configs / "milc_bad_checksum.lat"
    assert "milc_bad_checksum.lat fails its checksum" in run(tmp_path, [path]).failures[0]
    assert "is not unitary" in run(tmp_path, [path], ignore_checksum=True).failures[0]


def test_a_wrong_checksum_on_sound_links_can_be_overridden(tmp_path, files):
    files[0].write_bytes(re.sub(rb"CHECKSUM *= *\w+", b"CHECKSUM = 1", files[0].read_bytes()))
    with pytest.warns(UserWarning, match="ignored as asked"):
        assert run(tmp_path, files[:1], ignore_checksum=True).rows
    assert "fails its checksum" in run(tmp_path, files[:1]).failures[0]


def test_a_sector_that_lowers_the_link_is_warned_of_and_can_be_rotated(tmp_path):
    array = as_array(warm(SIZE, 0))
    write_field(tmp_path / "a", "ildg", FieldInfo(SIZE), array)
    array[0, ..., 3, :, :] *= np.exp(2j * np.pi / 3)
    write_field(tmp_path / "b", "ildg", FieldInfo(SIZE), array)
    with pytest.warns(
        UserWarning, match=r"b: the centre sector .*\(0 0 0 1\) lowers the mean link"
    ):
        trivial, moved = run(tmp_path, [tmp_path / "a", tmp_path / "b"]).rows
    assert moved["link_trace"] + moved["centre_shift"] == pytest.approx(trivial["link_trace"])
    (rotated,) = run(
        tmp_path, [tmp_path / "b"], "gaugefix.centre=rotate", "gaugefix.save=nersc"
    ).rows
    (again,) = run(tmp_path, [rotated["fixed_file"]]).rows
    assert again["link_trace"] == pytest.approx(trivial["link_trace"], abs=1e-8)
    assert (again["iterations"], again["centre_sector"]) == (0, "0 0 0 0")


def test_failures_are_named_and_the_other_rows_kept(tadcli, files):
    (tadcli.folder / "cut.nersc").write_bytes(files[0].read_bytes()[:5000])
    done = tadcli.run("gaugefix", "cut.nersc", files[0], code=1)
    assert "cut.nersc" in done.stderr
    assert "[bold]périodique 1.nersc" in done.stdout
    done = tadcli.run("gaugefix", *files, "--set", "gaugefix.max_iterations=2", "--json", code=1)
    assert "twisted did not reach Landau gauge: its residual is" in done.stderr
    assert json.loads(done.stdout)["rows"] == []
    assert "no such file" in tadcli.run("gaugefix", "absent.lat", code=2).stderr


def test_the_time_limit_stops_within_a_field(tadcli, files):
    endless = "--set=gaugefix.copies=10000", "--max-time=2"
    assert "time limit" in tadcli.run("gaugefix", files[1], *endless, code=75).stderr


def test_ranks_take_whole_fields_or_split_one_with_the_same_bits(tadcli, files):
    arguments = "gaugefix", *files, "--set", "gaugefix.copies=2"
    alone = tadcli.rows(*arguments)
    assert tadcli.rows(*arguments, "--out", "two", ranks=2) == alone
    assert tadcli.rows("gaugefix", files[1], *arguments[3:], "--out", "four", ranks=4) == alone[1:]


@pytest.fixture
def loaded(monkeypatch):
    """The files that are worked on, and not recalled."""
    paths, load = [], each_field.load_field
    monkeypatch.setattr(
        each_field, "load_field", lambda file, *rest: paths.append(file.path) or load(file, *rest)
    )
    return paths


def test_a_run_resumes_and_notices_a_changed_file(tmp_path, files, loaded):
    first = run(tmp_path, files[:1]).rows
    assert run(tmp_path, files).rows[:1] == first
    files[0].write_bytes(files[1].read_bytes())
    assert run(tmp_path, files).rows[:1] != first
    assert loaded == [files[0], files[1], files[0]]


def test_a_record_outlives_only_a_limit_that_no_climb_met(tmp_path, files, loaded):
    (row,) = run(tmp_path, files[:1]).rows
    assert run(tmp_path, files[:1], f"gaugefix.max_iterations={row['iterations'] + 1}").rows
    assert len(loaded) == 1
    assert run(tmp_path, files[:1], f"gaugefix.max_iterations={row['iterations'] - 1}").failures
    run(tmp_path, files[:1], "gaugefix.mass=0.1")
    assert len(loaded) == 3


@pytest.mark.parametrize("module", ["theory/centre", "observables/link", "storage/fields/milc"])
def test_a_record_is_not_recalled_by_other_code(tmp_path, files, loaded, monkeypatch, module):
    run(tmp_path, files[:1])
    read = fingerprint._source

    def edited(name, file):
        source = read(name, file)
        return source._replace(digest="other") if file.match(f"{module}.py") else source

    monkeypatch.setattr(fingerprint, "_source", edited)
    run(tmp_path, files[:1])
    assert len(loaded) == 2


def test_inputs_are_never_overwritten_and_twists_never_hidden(tmp_path, files):
    with pytest.raises(InputError, match=r"twisted: .* would pass for a periodic one"):
        run(tmp_path, files, "gaugefix.save=nersc")
    result = run(tmp_path, files[:1], "gaugefix.save=nersc")
    with pytest.raises(InputError, match="is an input"):
        run(tmp_path, [files[0], result.rows[0]["fixed_file"]], "gaugefix.save=nersc")
    (row,) = run(tmp_path, files[1:], "gaugefix.save=tadcli").rows
    assert open_field(row["fixed_file"]).info.twist == 3


@pytest.mark.filterwarnings("ignore:.*too short")
def test_saved_fields_give_the_links_that_evolve_measured(tmp_path):
    settings = [
        "action.name=wilson",
        "action.chi=2",
        "lattice.size=4x4x4x4",
        "evolve.beta=12",
        "evolve.measure=link",
    ]
    card = read_card(
        None, [*settings, "evolve.thermalise=10", "evolve.measurements=6", "evolve.save_every=1"]
    )
    with pytest.raises(InputError, match="no saved fields"):
        gaugefix.run(card, Job(tmp_path))
    (chain,) = evolve.run(card, Job(tmp_path)).rows
    (mean,) = gaugefix.run(card, Job(tmp_path)).details["means"]
    for key in ("u_s", "u_s_err", "u_t"):
        assert mean[key] == pytest.approx(chain[key], abs=1e-8)


def simulated(chi):
    field = GaugeField(Layout((4, 4, 4, 4), Twist(0)))
    heatbath = Heatbath(field, named_action("wilson", chi=chi).weighted(), 6.0, 1, key=1)
    for number in range(10):
        heatbath.update(number)
    return as_array(field)


def test_an_anisotropy_that_the_plaquettes_contradict_is_warned_of_once(tmp_path, recwarn):
    def doubts(files, *settings):
        recwarn.clear()
        run(tmp_path, files, "gaugefix.tolerance=1e-4", "gaugefix.centre=rotate", *settings)
        return [str(each.message) for each in recwarn]

    fine, paths = simulated(2.0), [tmp_path / f"{name}.npy" for name in "abcd"]
    time_along_x = fine.swapaxes(0, 3)[:, :, :, :, [3, 1, 2, 0]]
    for path, links in zip(paths, (fine, fine.conj(), simulated(1.0), time_along_x), strict=True):
        np.save(path, links)
    (warning,) = doubts(paths[:3])
    assert re.search(r"a.npy: .* looks anisotropic.* --chi. The like holds for .*b.npy.$", warning)
    (warning,) = doubts(paths[:3], "action.chi=2")
    assert "c.npy: it is taken to have χ = 2, but looks isotropic" in warning
    (warning,) = doubts(paths[3:])
    assert "If x is its time" in warning
    assert not doubts(paths[3:], "action.chi=2", "fields.axes=xzytm", "fields.directions=tyzx")
