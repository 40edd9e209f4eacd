import json
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest

from tadcli.card import read_card
from tadcli.errors import DamagedFileError, InputError
from tadcli.prediction.from_series import solved_at
from tadcli.prediction.resources import Resources
from tadcli.series.factor_series import InfiniteVolume
from tadcli.series.self_consistent import solve
from tadcli.series.third_order import between, shipped
from tadcli.stages import predict
from tadcli.stages.common.job import Job
from tadcli.storage.results import Result
from tadcli.storage.shipped import read_shipped
from tadcli.theory.actions import BUILT_IN, has_unit_u_t, named_action
from tadcli.theory.conventions import convention_doubt
from tadcli.theory.coupling import CoupledAction, Coupling

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def job(tmp_path):
    return Job(tmp_path, threads=1)


def card(name, *settings, **keys):
    """For the series alone. The atlas has tests of its own."""
    asked = [f"predict.{key}={value}" for key, value in ({"series": "true"} | keys).items()]
    return read_card(None, [f"action.name={name}", *settings, *asked])


@pytest.fixture
def row(job):
    def row(*arguments, **keys):
        result = predict.run(card(*arguments, **keys), job)
        assert not result.failures
        return result.rows[0]

    return row


@pytest.mark.parametrize("tadpole", ["landau", "plaquette"])
@pytest.mark.parametrize("name", [name for name in BUILT_IN if not has_unit_u_t(name)])
def test_the_factors_reproduce_themselves(job, row, name, tadpole):
    warnings.filterwarnings("ignore", ".*checked the series of this action")
    found = row(name, f"action.tadpole={tadpole}", beta0=12, chi0=3.3, order=2)
    u_s, u_t = found["u_s"], found["u_t"]
    series = InfiniteVolume(job, named_action(name, tadpole=tadpole)).at(3.3 * u_s / u_t)
    assert [u_s, u_t] == pytest.approx(series(0.5), abs=1e-12)
    assert (found["beta"], found["chi"]) == pytest.approx((12 / u_s**3 / u_t, 3.3 * u_s / u_t))


def test_every_convention_names_the_same_point(row):
    bare = row("symanzik", beta0=4, chi0=3.5)
    for beta, chi in (("beta", "chi"), ("beta10", "chi"), ("beta0", "chi"), ("beta", "chi0")):
        again = row("symanzik", **{beta: bare[beta], chi: bare[chi]})
        for key in ("beta0", "chi0", "beta", "chi", "u_s", "u_t"):
            assert again[key] == pytest.approx(bare[key], abs=1e-10)


def test_the_loops_are_those_of_milc(row):
    found = row("luscher-weisz", "action.tadpole=plaquette", beta10=8.5)
    assert found["plaquette_ss"] == found["plaquette_st"] == pytest.approx(8.5)
    for name in ("rectangle_ss", "rectangle_st", "rectangle_ts"):
        assert found[name] == pytest.approx(-8.5 / (20 * found["u_s"] ** 2))


def test_the_loops_with_unit_u_t_are_the_bare_action_s(row):
    found = row("symanzik", beta0=4, chi0=4, unit_u_t="true")
    u = found["u_s"]
    assert (found["u_t"], found["u_t_err"]) == (1, 0)
    assert found["plaquette_ss"] == pytest.approx(5 / 3 / u**4)
    assert found["plaquette_st"] == pytest.approx(16 * 4 / 3 / u**2)
    assert found["rectangle_ss"] == pytest.approx(-1 / 12 / u**6)
    assert found["rectangle_st"] == pytest.approx(-16 / 12 / u**4)


def test_unit_u_t_matters_only_where_a_loop_keeps_u_t(row):
    for name, is_same in (("symanzik", True), ("luscher-weisz", False)):
        usual, unit = (row(name, beta=8, chi=1.5, unit_u_t=flag) for flag in ("false", "true"))
        assert (usual["u_s"] == pytest.approx(unit["u_s"], abs=1e-10)) == is_same


def test_an_isotropic_action_stays_isotropic(row):
    found = row("wilson", beta0=3.5)
    assert found["order"] == 3
    assert (found["u_s"], found["chi"]) == pytest.approx((found["u_t"], 1), abs=1e-10)


def test_no_scheme_has_no_factors(row):
    found = row("iwasaki", "action.tadpole=none", beta0=2.6)
    assert (found["u_s"], found["beta"]) == (1, 2.6)
    assert found["rectangle_ss"] == pytest.approx(-0.331 * 2.6)


def test_three_loops_are_used_only_where_they_are_known(row):
    three, two = (row("symanzik", beta=9, chi=2, order=order) for order in (3, 2))
    assert (three["order"], three["b3_from"], two["order"]) == (3, "shipped", 2)
    assert three["u_s_err"] < two["u_s_err"] > abs(three["u_s"] - two["u_s"]) > 0
    assert row("symanzik", "action.colours=2", beta=9, chi=2)["order"] == 2
    assert row("iwasaki", beta=9)["order"] == 2


@pytest.mark.parametrize("tadpole", ["landau", "plaquette"])
@pytest.mark.parametrize("name", ["wilson", "symanzik"])
def test_three_loops_are_nearer_the_atlas_than_two_at_every_chi(row, name, tadpole):
    warnings.filterwarnings("ignore", ".*checked")
    for chi in (1, 1.25, 2.5, 5, 8):
        atlas, three, two = (
            row(name, f"action.tadpole={tadpole}", beta0=5, chi=chi, **keys)
            for keys in ({"series": "false"}, {}, {"order": 2})
        )
        assert three["order"] == 3
        assert abs(three["u_s"] - atlas["u_s"]) < abs(two["u_s"] - atlas["u_s"]) / 2


@pytest.mark.parametrize("tadpole", ["landau", "plaquette"])
@pytest.mark.parametrize("name", ["wilson", "symanzik"])
def test_interpolating_in_chi_as_for_b3_finds_the_exact_b2(job, name, tadpole):
    action = named_action(name, tadpole=tadpole)
    series_at = InfiniteVolume(job, action).at
    known = [
        each._replace(b3=series_at(each.chi).b[1], error=np.zeros(2)) for each in shipped(action)
    ]
    for chi in (1.1, 1.3, 1.75, 2.5, 3.5, 6):
        found = between(known, chi, series_at)
        assert np.all(np.abs(found.b3 - series_at(chi).b[1]) < found.error)
        assert np.all(found.error < 0.1 * np.abs(found.b3))


def test_the_response_is_that_of_the_solution(job):
    solution = solved_at(
        2, CoupledAction(named_action("wilson"), Coupling(6.5, 1, False, False)), Resources(job)
    ).solution
    moved = replace(solution.series, b=solution.series.b + np.array([[0], [1e-7]]))
    change = solve(replace(solution.equation, series_at=lambda _: moved)).u - solution.u
    shift = np.full(2, 1e-7 * solution.g0_squared**2)
    assert solution.response(shift).u_s == pytest.approx(change[0], rel=1e-4)
    assert change[0] > 1.5 * shift[0]


def store_fit(job, name, **changes):
    fitted = {"chi": 1.6, "q": 0.5, "b3_s": -2e-3, "b3_t": -1e-4} | changes
    fitted |= dict.fromkeys(("b3_s_err", "b3_t_err", "b3_volume_s", "b3_volume_t"), 1e-6)
    Result("fit", [fitted], card(name).model_dump(mode="json")).save(job.out)


def test_the_user_s_own_b3_is_used(job, row):
    before = row("wilson", beta0=6, chi=1.6, order=2)
    store_fit(job, "wilson")
    after = row("wilson", beta0=6, chi=1.6)
    assert (after["order"], after["b3_from"]) == (3, str(job.out / "fit.json"))
    assert after["u_s"] - before["u_s"] == pytest.approx(-2e-3)


def test_an_unsuitable_fit_is_not_used(job, row):
    store_fit(job, "symanzik")
    assert row("wilson", beta0=6, chi=1.6)["b3_from"] == "shipped"
    with pytest.raises(InputError, match="another action"):
        row("wilson", beta0=6, chi=1.6, fit=job.out / "fit.json")
    store_fit(job, "wilson", q=1e-9)
    with pytest.warns(UserWarning, match="poor fit"):
        assert row("wilson", beta0=6, chi=1.6)["b3_from"] == "shipped"


@pytest.mark.parametrize(
    ("keys", "reason"), [({"chi": 4}, "it is for chi = 1.6"), ({"chi": 1.6, "order": 2}, "limited")]
)
def test_a_named_fit_is_never_dropped_in_silence(job, row, keys, reason):
    store_fit(job, "wilson")
    with pytest.warns(UserWarning, match=f"is not used, as .*{reason}"):
        found = row("wilson", beta0=6, fit=job.out / "fit.json", **keys)
    assert found["b3_from"] in (None, "shipped")


def test_a_named_fit_goes_before_the_atlas(job, row):
    store_fit(job, "wilson", chi=1.0)
    assert row("wilson", beta=9, series="false")["source"] == "atlas"
    named = row("wilson", beta=9, series="false", fit=job.out / "fit.json")
    assert (named["source"], named["b3_from"]) == ("series", str(job.out / "fit.json"))


def test_the_user_s_own_nspt_is_used(job, row):
    before = row("wilson", beta0=6, chi=1.6, order=2)
    found = {"chi": 1.6, "volume": "infinite", "u_b3_s": -2e-3, "u_b3_t": -1e-4}
    found |= {"u_b3_s_err": 1e-6, "u_b3_t_err": 1e-6}
    Result("nspt", [found], card("wilson").model_dump(mode="json")).save(job.out)
    assert row("wilson", beta0=6, chi=1.6)["u_s"] - before["u_s"] == pytest.approx(-2e-3)


@pytest.mark.parametrize("damage", [{"b3_s": None}, {"b3_s": "x"}, {"b3_t": "nan"}, {"chi": 0}])
def test_a_damaged_fit_is_named(job, row, damage):
    store_fit(job, "wilson", **damage)
    with pytest.raises(DamagedFileError, match=r"fit\.json is damaged"):
        row("wilson", beta0=6, chi=1.6)


def test_a_custom_action_is_computed(row):
    loops = "[{path=[1,2,-1,-2], coefficient=1.0008}, {path=[1,1,2,-1,-1,-2], coefficient=-1e-4}]"
    with pytest.warns(UserWarning, match="no simulation has checked"):
        custom = row("custom", f"action.loops={loops}", beta=9)
    wilson = row("wilson", beta=9, order=2)
    assert not custom["checked"]
    assert 0 < custom["u_s"] - wilson["u_s"] < 1e-4


def test_constants_of_su3_are_not_used_for_another_n_in_silence(row):
    warnings.filterwarnings("ignore", ".*checked")
    with pytest.warns(UserWarning, match=r"are those of SU\(3\)"):
        row("luscher-weisz-1loop", "action.colours=4", beta=14)


def test_only_a_wilson_beta0_is_taken_for_a_rescaled_beta():
    assert convention_doubt(named_action("symanzik"), "beta0", 4) is None
    assert "give it as beta" in convention_doubt(named_action("wilson"), "beta0", 6).message


def test_what_was_not_checked_is_warned_of(row):
    with pytest.warns(UserWarning, match="coupling is stronger"):
        assert not row("symanzik", beta0=1.9, chi0=2)["checked"]
    with pytest.warns(UserWarning, match="N = 6"):
        row("wilson", "action.colours=6", beta=40)


@pytest.mark.parametrize(
    ("name", "keys", "cause"),
    [
        ("wilson", {"beta": [2, 9]}, "too strong"),
        ("wilson", {"beta0": [1e-5, 9]}, "too strong"),
        ("dbw2", {"beta0": [1.0, 9]}, "negative loops outweigh"),
    ],
)
def test_a_coupling_without_a_solution_fails_alone(job, name, keys, cause):
    warnings.filterwarnings("ignore", ".*far stronger coupling")
    result = predict.run(card(name, **keys), job)
    assert len(result.rows) == len(result.failures) == 1
    assert cause in result.failures[0]


@pytest.mark.slow
def test_the_calibration_is_that_of_the_stored_simulations(repository, monkeypatch):
    monkeypatch.syspath_prepend(repository)
    from tools.calibrate import calibration_rows

    assert calibration_rows() == read_shipped("truncation")


def test_simulations_that_were_in_no_fit_lie_inside_the_errors(repository, monkeypatch):
    monkeypatch.syspath_prepend(repository)
    from tools import simulations, validate

    held_out = simulations.simulations("validation")
    assert len(held_out) > 20
    for simulation in held_out:
        for bare in (True, False):
            predicted = validate.comparison(simulation, bare)
            for u in simulations.compared(simulation):
                assert abs(simulation[u] - predicted[u]) < predicted[f"{u}_err"], simulation
    assert validate.table() in (repository / "docs/results/series_bound.md").read_text()


def test_the_command_needs_no_numba_and_gives_a_script_its_numbers(tadcli):
    asked = ["predict", "--action", "SI", "--beta0", "3,4", "--beta0", "5", "--chi0", "2"]
    command = [sys.executable, "-X", "importtime", *tadcli.command(*asked, "--value", "u_s")[1:]]
    done = subprocess.run(command, cwd=tadcli.folder, capture_output=True, text=True, check=True)
    assert "numba" not in done.stderr and "scipy" not in done.stderr
    saved = json.loads((tadcli.folder / "results/predict/predict.json").read_text())["rows"]
    assert list(map(float, done.stdout.split())) == pytest.approx([each["u_s"] for each in saved])
    assert tadcli.rows(*asked, ranks=2) == saved


def test_options_replace_the_card_s_couplings(tadcli):
    path = tadcli.card('[action]\nname = "wilson"\n[predict]\nbeta = 9\nchi = 3\n')
    (found,) = tadcli.rows("predict", path, "--beta0", "5", "--chi0", "2")
    assert (found["beta0"], found["chi0"]) == (5, 2)
    assert "plaquette_st" in tadcli.run("predict", path).stdout


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        ("--beta0 3", 2, "Give --action"),
        ("--action wilson", 2, "There is no coupling"),
        ("--action wilson --beta0 -3", 2, "--beta0 -3 must be greater than 0"),
        ("--action wilson --beta0 3 --beta 6", 2, "Choose one of --beta0 and --beta"),
        ("--action wilson --beta 6 --value u", 2, "is not one of"),
        ("--action wilson --beta 2,6 --value u_s", 1, "There is no solution at beta = 2"),
    ],
)
def test_a_wrong_command_is_explained(tadcli, options, code, message):
    done = tadcli.run("predict", *options.split(), code=code)
    assert message in done.stderr
    assert not done.stdout
