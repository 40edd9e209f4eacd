import json
import math

import pytest

from tadcli.card import read_card
from tadcli.errors import InputError
from tadcli.perturbation.series import Lattice, mean_link, wilson_loop
from tadcli.stages import evolve
from tadcli.stages.common.job import Job
from tadcli.storage.fields import open_field
from tadcli.theory.actions import named_action

pytestmark = pytest.mark.filterwarnings("ignore:.*too short")

SMALL = ["action.name=wilson", "lattice.size=4x4x4x4", "evolve.thermalise=20"]


def run(out, *settings):
    return evolve.run(read_card(None, [*SMALL, *settings]), Job(out, threads=1))


def pull(row, key, value, error=0.0):
    return abs(row[key] - value) / math.hypot(row[f"{key}_err"], error)


def test_plaquette_at_weak_coupling_is_the_two_loop_one_of_the_same_lattice(tmp_path):
    settings = (
        "action.name=symanzik",
        "action.chi=2",
        "action.tadpole=none",
        "evolve.overrelaxation=1",
    )
    (row,) = run(tmp_path, *settings, "evolve.beta=60", "evolve.measurements=1500").rows
    series = wilson_loop(
        named_action("symanzik", 2, tadpole="none"), lattice=Lattice((4, 4, 4, 4), 4)
    )
    for plane in ("ss", "st"):
        one_loop, two_loop = 0.1 * series[f"w1_{plane}"], 0.01 * series[f"w2_{plane}"]
        assert pull(row, f"plaquette_{plane}", 1 + one_loop + two_loop) < 3.5
    assert pull(row, "plaquette_st", 1 + one_loop) > 5
    assert (row["tunnelled"], row["thermalised"], row["long_enough"]) == (False, True, True)
    assert 0 < row["unitarity_drift"] < 1e-13


def test_mean_link_at_weak_coupling_is_the_two_loop_one_up_to_g6(tmp_path):
    (row,) = run(tmp_path, "evolve.beta=30", "evolve.measure=link", "evolve.measurements=500").rows
    series = mean_link(named_action("wilson"), Lattice((4, 4, 4, 4), 4))
    three_loops = (row["u_s"] - 1 - 0.2 * series["a1_s"] - 0.04 * series["a2_s"]) / 0.008
    assert -0.02 < three_loops < -0.004
    assert pull(row, "u_s", 0.983842, 6e-6) < 3.5


@pytest.mark.parametrize("scheme", ["landau", "plaquette"])
@pytest.mark.parametrize(
    "couplings", [["evolve.beta=12", "action.chi=2"], ["evolve.beta0=6", "action.chi0=2"]]
)
def test_tuning_ends_self_consistent(tmp_path, scheme, couplings):
    settings = "action.name=symanzik", f"action.tadpole={scheme}", "evolve.overrelaxation=1"
    result = run(tmp_path, *settings, *couplings)
    (row,), (rounds,) = result.rows, result.details["tuning"].values()
    assert row["self_consistent"]
    assert pull(row, "u_s", row["u_s_in"]) < 6
    assert len(rounds) == 4
    assert rounds[0]["u_s_in"] == pytest.approx(row["u_s"], abs=0.01)
    if "beta0" in couplings[0]:
        assert row["beta"] == pytest.approx(6 / row["u_s_in"] ** 3 / row["u_t_in"])
        assert row["chi"] == pytest.approx(2 * row["u_s_in"] / row["u_t_in"])
    if scheme == "plaquette":
        assert row["u_s"] == pytest.approx(row["plaquette_ss"] ** 0.25)


def test_a_wrong_fixed_factor_is_not_self_consistent(tmp_path):
    settings = "action.name=symanzik", "evolve.u_s=0.9", "evolve.measure=link"
    (row,) = run(tmp_path, *settings, "evolve.beta=30", "evolve.measurements=10").rows
    assert (row["u_s_in"], row["u_t_in"], row["self_consistent"]) == (0.9, None, False)


def test_measuring_and_other_couplings_leave_a_chain_alone(tmp_path):
    (plain,) = run(tmp_path / "a", "evolve.beta=9", "evolve.measurements=6").rows
    _, measured = run(
        tmp_path / "b", "evolve.beta=[8,9]", "evolve.measurements=6", "evolve.measure=link"
    ).rows
    assert plain["field_sha256"] == measured["field_sha256"]
    (reseeded,) = run(
        tmp_path / "c", "evolve.beta=9", "evolve.measurements=6", "evolve.seed=2"
    ).rows
    assert plain["field_sha256"] != reseeded["field_sha256"]


def test_warm_starts_find_the_same_links_in_fewer_iterations(tmp_path):
    settings = "evolve.beta=12", "evolve.measure=link", "evolve.measurements=10"
    (warm,) = run(tmp_path / "a", *settings).rows
    (cold,) = run(tmp_path / "b", *settings, "gaugefix.warm_start=false").rows
    assert warm["u_s"] == pytest.approx(cold["u_s"], abs=1e-8)
    assert warm["gauge_iterations"] < 0.8 * cold["gauge_iterations"]


def test_langevin_steps_are_extrapolated_to_the_heatbath(tmp_path):
    common = "evolve.beta=9", "evolve.measure=plaquette", "evolve.thermalise=100"
    (exact,) = run(tmp_path / "a", *common, "evolve.measurements=1000").rows
    steps = "evolve.algorithm=langevin", "evolve.step=[0.015,0.03]", "evolve.interval=4"
    result = run(tmp_path / "b", *common, *steps, "evolve.measurements=1000")
    (row,) = result.rows
    assert [each["step"] for each in (*result.details["steps"], row)] == [0.015, 0.03, 0]
    assert pull(row, "plaquette_ss", exact["plaquette_ss"], exact["plaquette_ss_err"]) < 3.5


def test_a_step_whose_bias_shows_is_warned_of_with_its_size(tmp_path):
    settings = (
        "evolve.beta=30",
        "evolve.algorithm=langevin",
        "evolve.step=0.015",
        "evolve.interval=5",
    )
    with pytest.warns(UserWarning, match="biases the plaquette"):
        (row,) = run(tmp_path, *settings, "evolve.thermalise=100").rows
    two_loop_plaquette = 0.9320
    assert row["step_bias"] == pytest.approx(two_loop_plaquette - row["plaquette_ss"], rel=0.3)


def test_unit_u_t_is_a_convention_and_dbw2_loses_its_vacuum(tmp_path):
    settings = "action.name=symanzik", "evolve.beta0=6", "action.chi0=2", "evolve.u_t=1"
    (row,) = run(tmp_path / "a", *settings, "action.tadpole=plaquette").rows
    assert (row["u_t_in"], row["self_consistent"]) == (1, True)
    settings = "action.name=dbw2", "evolve.u_s=0.9", "evolve.u_t=0.9", "evolve.measurements=1"
    with pytest.warns(UserWarning, match="another vacuum"):
        (row,) = run(tmp_path / "b", "evolve.beta=1", *settings).rows
    assert row["thermalised"] is None


def test_an_unthermalised_start_and_tunnelling_are_reported(tmp_path):
    with pytest.warns(UserWarning, match="not thermalised"):
        (row,) = run(
            tmp_path / "a", "evolve.beta=6", "evolve.thermalise=0", "evolve.algorithm=langevin"
        ).rows
    assert not row["thermalised"]
    settings = "action.colours=2", "lattice.twist=0", "evolve.beta=2.9", "evolve.measurements=1500"
    with pytest.warns(UserWarning, match="tunnelled between centre sectors"):
        (row,) = run(tmp_path / "b", *settings).rows
    assert row["tunnelled"]


def test_saved_fields_record_their_physics_and_can_start_a_chain(tmp_path):
    run(
        tmp_path,
        "evolve.beta=9",
        "evolve.measurements=4",
        "evolve.save_every=2",
        "evolve.start=hot",
    )
    first, second = sorted(tmp_path.glob("chains/*/fields/*"))
    info = open_field(second).info
    assert (first.name, info.twist, info.metadata["action"]["name"]) == ("000002.h5", 4, "wilson")
    again = (
        "evolve.beta=9",
        "evolve.thermalise=0",
        "evolve.measurements=1",
        f"evolve.start_file={json.dumps(str(second))}",
    )
    (row,) = run(tmp_path / "b", *again, "evolve.algorithm=langevin", "evolve.step=1e-6").rows
    assert 0.7 < row["plaquette_ss"] < 0.8
    with pytest.raises(InputError, match=r"with twist 4, and the card asks for .* twist 0"):
        run(tmp_path / "c", *again, "lattice.twist=0")


def test_fields_that_are_not_fixed_are_named_and_left_out(tmp_path):
    result = run(
        tmp_path,
        "evolve.beta=9",
        "evolve.measure=link",
        "evolve.measurements=3",
        "gaugefix.max_iterations=2",
    )
    assert math.isnan(result.rows[0]["u_s"])
    assert "3 of 3 fields did not reach Landau gauge" in result.failures[0]
    assert "update 21 (residual" in result.failures[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ([], "beta is missing"),
        (["evolve.beta0=4", "action.unit_u_t=true", "evolve.u_t=0.8"], "contradicts"),
        (["evolve.beta=30", "evolve.algorithm=langevin", "evolve.step=0.1"], "unstable"),
        (
            ["evolve.beta=6", "evolve.save_every=1", "evolve.save_format=nersc"],
            "pass for a periodic",
        ),
        (["evolve.beta=6", "lattice.size=512x512x512x512"], "GB of memory"),
        (["evolve.beta=1e-200"], "outside the limits"),
        (["evolve.beta=6", "action.colours=9"], "the limit is 8"),
    ],
)
def test_impossible_requests_are_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, *settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("action", "chi", "size", "beta", "u_s", "u_t"),
    [
        ("wilson", 1, "4x4x4x4", 30, (0.983842, 6e-6), (0.983830, 7e-6)),
        ("wilson", 1, "4x4x4x4", 12, (0.955009, 20e-6), (0.954999, 22e-6)),
        ("symanzik", 2, "4x4x4x8", 30, (0.982096, 10e-6), (0.996526, 3e-6)),
        ("symanzik", 2, "4x4x4x8", 12, (0.951619, 32e-6), (0.990643, 14e-6)),
        ("symanzik", 2, "8x8x8x16", 9, (0.931107, 49e-6), (0.986650, 19e-6)),
        ("symanzik", 2, "8x8x8x16", 15, (0.961967, 24e-6), (0.992610, 6e-6)),
    ],
)
def test_mean_links_of_an_independent_code(tmp_path, action, chi, size, beta, u_s, u_t):
    count = 200 if size.startswith("8") else 2000
    settings = (
        f"action.name={action}",
        f"action.chi={chi}",
        f"lattice.size={size}",
        "evolve.measure=link",
    )
    (row,) = run(tmp_path, *settings, f"evolve.beta={beta}", f"evolve.measurements={count}").rows
    print(
        [
            (row[key], row[f"{key}_err"], pull(row, key, *known))
            for key, known in (("u_s", u_s), ("u_t", u_t))
        ]
    )
    assert pull(row, "u_s", *u_s) < 3.5
    assert pull(row, "u_t", *u_t) < 3.5


@pytest.mark.slow
@pytest.mark.parametrize(("beta", "known"), [(5.8, (0.56764, 5e-5)), (6.0, (0.593678, 24e-6))])
def test_published_wilson_plaquettes(tmp_path, beta, known):
    common = "lattice.size=16x16x16x16", "lattice.twist=0", "evolve.measure=plaquette"
    common += f"evolve.beta={beta}", "evolve.thermalise=100", "evolve.measurements=250"
    (heatbath,) = run(tmp_path / "a", *common).rows
    (start,) = tmp_path.glob("a/chains/*/checkpoint.h5")
    steps = "evolve.algorithm=langevin", "evolve.step=[0.0125,0.025]", "evolve.interval=4"
    (langevin,) = run(tmp_path / "b", *common, *steps, f"evolve.start_file={start}").rows
    for row in (heatbath, langevin):
        mean = (row["plaquette_ss"] + row["plaquette_st"]) / 2
        error = (row["plaquette_ss_err"] + row["plaquette_st_err"]) / 2
        print(mean, error)
        volume_effect = 1e-4
        assert abs(mean - known[0]) < 3 * math.hypot(error, known[1]) + volume_effect


@pytest.mark.filterwarnings("ignore:.*has not converged")
def test_an_isotropic_action_has_one_factor(tmp_path):
    settings = "action.name=luscher-weisz", "action.tadpole=plaquette", "evolve.beta10=20"
    (row,) = run(tmp_path, *settings, "evolve.tune_rounds=2", "evolve.measurements=10").rows
    assert (row["beta"], row["chi0"], row["chi0_err"]) == (12, 1, 0)
    assert row["u0"] ** 4 == pytest.approx((row["plaquette_ss"] * row["plaquette_st"]) ** 0.5)
    assert row["beta0"] == pytest.approx(12 * row["u0"] ** 4)


def test_a_bare_coupling_given_as_the_rescaled_one_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="beta0"):
        run(tmp_path, "evolve.beta=3.3", "evolve.measurements=1")


LUSCHER_WEISZ = "action.name=luscher-weisz", "action.tadpole=plaquette", "evolve.measurements=2"


@pytest.mark.filterwarnings("ignore:.*has not converged")
def test_beta10_simulates_the_action_that_beta_does(tmp_path):
    rows = []
    for given in ("beta=6", "beta10=10"):
        with pytest.warns(UserWarning, match="different actions"):
            rows += run(
                tmp_path / given, *LUSCHER_WEISZ, "predict.unit_u_t=true", f"evolve.{given}"
            ).rows
    assert rows[0]["field_sha256"] == rows[1]["field_sha256"]
    assert rows[1]["u_t_in"] == rows[1]["u_s_in"] < 0.95


@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_a_chain_does_not_resume_with_another_u_t_in_its_action(tmp_path):
    settings = *LUSCHER_WEISZ, "evolve.beta=6", "evolve.u_s=0.9", "evolve.u_t=0.95"
    run(tmp_path, *settings, "action.unit_u_t=true")
    with pytest.raises(InputError, match=r"unit_u_t was true.*add unit_u_t = true"):
        run(tmp_path, *settings)


@pytest.mark.parametrize(
    "given", [("evolve.beta0=6", "action.chi=2"), ("evolve.beta=9", "action.chi0=2")]
)
def test_one_coupling_may_be_bare_and_the_other_rescaled(tmp_path, given):
    (row,) = run(tmp_path, *given, "action.tadpole=plaquette", "evolve.measurements=20").rows
    u_s, u_t = row["u_s_in"], row["u_t_in"]
    assert row["beta0"] == pytest.approx(row["beta"] * u_s**3 * u_t)
    assert row["chi0"] == pytest.approx(row["chi"] * u_t / u_s)
    assert row["self_consistent"]
    for key, _, value in (each.partition(".")[2].partition("=") for each in given):
        assert row[key] == float(value)
