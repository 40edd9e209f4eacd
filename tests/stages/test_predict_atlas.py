"""`predict` from the shipped atlas: against published values, fresh runs of `tune`, and laws."""

import shlex
import warnings

import numpy as np
import pytest

from tadcli.card import read_card
from tadcli.prediction import from_atlas
from tadcli.prediction.answer import TadpoleFactors
from tadcli.prediction.atlas import Atlas
from tadcli.prediction.resources import Resources
from tadcli.series.factor_series import InfiniteVolume
from tadcli.stages import predict
from tadcli.stages.common.job import Job
from tadcli.stages.predict.couplings import coupled_actions
from tadcli.stages.predict.curves import curves_by_chi
from tadcli.storage.results import Result
from tadcli.storage.shipped import read_shipped, rows_for
from tadcli.theory.actions import named_action
from tadcli.theory.coupling import CoupledAction, Coupling

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ATLASES = sorted({(it["action"], it["tadpole"], it["colours"]) for it in read_shipped("atlas")})


@pytest.fixture
def job(tmp_path):
    return Job(tmp_path, threads=1)


@pytest.fixture
def checks(repository, monkeypatch):
    monkeypatch.syspath_prepend(repository)
    from tools import check_tune

    return check_tune


def card(name, tadpole, *settings, **keys):
    asked = [f"predict.{key}={value}" for key, value in keys.items()]
    return read_card(None, [f"action.name={name}", f"action.tadpole={tadpole}", *settings, *asked])


@pytest.fixture
def row(job):
    def row(*arguments, **keys):
        (found,) = predict.run(card(*arguments, **keys), job).rows
        return found

    return row


@pytest.mark.parametrize(
    ("name", "tadpole", "keys", "published", "error"),
    [
        ("wilson", "plaquette", {"beta": 5.8}, 0.56764**0.25, 4e-5),
        ("wilson", "plaquette", {"beta": 6.0}, 0.593678**0.25, 4e-5),
        ("morningstar-peardon", "plaquette", {"beta0": 2.4, "chi0": 5}, 0.7997, 1e-4),
        ("luscher-weisz-1loop", "plaquette", {"beta10": 8.0}, 0.888, 3e-4),
        ("wilson", "landau", {"beta": 5.7}, 0.8261, 2e-4),
        ("wilson", "landau", {"beta": 6.0}, 0.8618, 2e-4),
    ],
)
def test_values_that_are_in_no_fit(row, name, tadpole, keys, published, error):
    found = row(name, tadpole, **keys)
    assert found["source"] == "atlas"
    assert found["u_s_err"] <= {"plaquette": 5e-4, "landau": 1e-3}[tadpole]
    assert abs(found["u_s"] - published) < 3 * np.hypot(found["u_s_err"], error)


@pytest.mark.parametrize(
    ("name", "tadpole", "keys"),
    [
        ("wilson", "plaquette", {"beta": 5.5}),
        ("wilson", "landau", {"beta": 5.5}),
        ("morningstar-peardon", "plaquette", {"beta0": 1.9, "chi0": 5}),
        ("luscher-weisz-1loop", "plaquette", {"beta10": 7.1}),
        ("luscher-weisz-1loop", "plaquette", {"beta10": 6.2}),
        ("morningstar-peardon", "plaquette", {"beta0": 1.65, "chi0": 5}),
        ("symanzik", "landau", {"beta0": 2.1, "chi": 8}),
    ],
)
def test_it_reaches_coarse_lattices(row, name, tadpole, keys):
    assert row(name, tadpole, **keys)["u_s_err"] <= {"plaquette": 5e-4, "landau": 1e-3}[tadpole]


@pytest.mark.parametrize(("name", "tadpole", "colours"), ATLASES)
def test_it_joins_the_series_at_weak_coupling(row, name, tadpole, colours):
    warnings.filterwarnings("ignore", ".*checked")
    differences = []
    for beta0 in (40, 80):
        atlas, series = (
            row(name, tadpole, f"action.colours={colours}", beta0=beta0, **more)
            for more in ({}, {"order": 2})
        )
        assert (atlas["source"], series["source"]) == ("atlas", "series")
        differences.append(atlas["u_s"] - series["u_s"])
        assert abs(differences[-1]) < series["u_s_err"] + 2 * atlas["u_s_err"]
    assert abs(differences[1]) < abs(differences[0]) / 5


@pytest.mark.parametrize(("name", "tadpole", "colours"), ATLASES)
def test_each_point_agrees_with_the_rest(job, name, tadpole, colours):
    theory = CoupledAction(named_action(name, 1.0, colours, tadpole), Coupling(6, 1, False, False))
    pulls = from_atlas.atlas_of(theory, Resources(job)).pulls()
    assert np.sqrt(np.mean(pulls**2)) < 1.5
    assert np.abs(pulls).max() < 4


@pytest.mark.parametrize("unit_u_t", ["false", "true"])
def test_every_convention_names_the_same_point(row, unit_u_t):
    bare = row("symanzik", "plaquette", beta0=2.8, chi0=3.5, unit_u_t=unit_u_t)
    for beta, chi in (("beta", "chi"), ("beta10", "chi"), ("beta0", "chi"), ("beta", "chi0")):
        again = row(
            "symanzik", "plaquette", unit_u_t=unit_u_t, **{beta: bare[beta], chi: bare[chi]}
        )
        for key in ("beta0", "chi0", "beta", "chi", "u_s", "u_t"):
            assert again[key] == pytest.approx(bare[key], abs=1e-7)


def test_u_t_of_one_in_evolve_is_heeded(row):
    found = row("symanzik", "plaquette", "evolve.u_t=1", "evolve.beta0=2.4", "action.chi0=5")
    named = row("morningstar-peardon", "plaquette", beta0=2.4, chi0=5)
    assert (found["u_s"], found["u_t"]) == (named["u_s"], 1)


def test_an_isotropic_action_has_one_factor(row):
    found = row("luscher-weisz", "landau", beta0=2.5)
    assert found["u0"] == found["u_s"] == found["u_t"]
    assert (found["chi"], found["chi_err"]) == (1, 0)


def test_two_solutions_are_warned_of(row, monkeypatch):
    """The shipped points end before β turns round, so a made-up one takes them past that."""
    points = rows_for(named_action("luscher-weisz"), "atlas")
    strongest = min(points, key=lambda point: point["beta0"])
    beyond = strongest | {"beta0": 1.4, "u_s": 0.752, "u_t": 0.752}
    monkeypatch.setattr(from_atlas, "rows_for", lambda *_: [*points, beyond])
    strong = row("luscher-weisz", "landau", beta0=1.42)
    with pytest.warns(UserWarning, match="second solution"):
        weak = row("luscher-weisz", "landau", beta=strong["beta"])
    assert weak["beta0"] > 1.6


@pytest.mark.parametrize(
    ("arguments", "keys", "command"),
    [
        (("wilson", "landau", "action.colours=2"), {"beta": 3}, "--colours 2 --beta 3"),
        (("iwasaki", "plaquette"), {"beta0": 6, "chi0": 2}, "--beta0 6 --chi0 2"),
        (("luscher-weisz", "landau"), {"beta10": 15, "unit_u_t": "true"}, "--unit-u-t --beta10 15"),
    ],
)
def test_outside_it_the_series_is_given_with_the_command_to_tune(row, arguments, keys, command):
    warnings.filterwarnings("ignore", ".*checked")
    with pytest.warns(
        UserWarning, match=f"(?s)outside the atlas.*tadcli tune --action .*{command}"
    ):
        assert row(*arguments, **keys)["source"] == "series"


def test_the_command_that_is_advised_keeps_a_cards_name_whole(tadcli):
    loops = "loops = [{path = [1, 2, -1, -2], coefficient = 1}]"
    path = tadcli.card(f'[action]\nname = "custom"\ncolours = 2\n{loops}\n', "my $card.toml")
    advised = tadcli.run("predict", path, "--beta", "4").stderr.splitlines()[-1]
    assert shlex.split(advised)[:3] == ["tadcli", "tune", path]


@pytest.mark.parametrize(
    ("name", "tadpole", "fixed", "key", "values"),
    [
        ("luscher-weisz-1loop", "plaquette", {}, "beta10", np.arange(6.1, 5.69, -0.04)),
        ("wilson", "landau", {}, "beta", np.arange(5.5, 5.29, -0.02)),
        ("morningstar-peardon", "plaquette", {"chi0": 5}, "beta0", np.arange(1.5, 1.09, -0.04)),
        ("luscher-weisz", "landau", {"beta0": 2.5}, "chi", np.arange(1.0, 1.75, 0.04)),
        ("wilson", "landau", {"series": "true"}, "beta", np.arange(5.6, 5.44, -0.01)),
        ("luscher-weisz", "landau", {"series": "true", "beta0": 3}, "chi", np.arange(1, 1.4, 0.02)),
    ],
)
def test_past_an_edge_the_answer_goes_on_smoothly(job, name, tadpole, fixed, key, values):
    warnings.simplefilter("ignore")
    result = predict.run(card(name, tadpole, **fixed, **{key: values.tolist()}), job)
    assert not result.failures
    assert len({(row["source"], row["checked"], row["order"]) for row in result.rows}) > 1
    u, errors = (np.array([row[column] for row in result.rows]) for column in ("u_s", "u_s_err"))
    steps = np.diff(u)
    if key != "chi":
        assert np.all(steps < 0) and steps.min() > 3 * np.median(steps)
    assert np.abs(steps).max() < 0.006
    # The error may grow geometrically, but at a cliff one step would be nearly all of it.
    assert errors[-1] > 1.5 * errors[0] and np.abs(np.diff(errors)).max() < 0.5 * errors.max()


@pytest.mark.parametrize(("name", "tadpole", "colours"), ATLASES)
def test_the_outer_points_follow_from_the_inner_ones(job, name, tadpole, colours):
    action = named_action(name, 1.0, colours, tadpole)
    points, series = rows_for(action, "atlas"), InfiniteVolume(job, action).around
    whole = Atlas(action, points, series)
    inner = [
        it
        for it in points
        if 2 * colours / it["beta0"] < 0.87 * whole.strongest(it["chi"]) and not it.get("coarse")
    ]
    atlas = Atlas(action, inner, series)
    for point in points:
        if point not in inner:
            place = 2 * colours / point["beta0"], point["chi"]
            misses = atlas.factors(*place) - [point["u_s"], point["u_t"]]
            assert np.all(np.abs(misses) < 2.5 * np.sqrt(np.diag(atlas.covariance(*place))))


def test_an_action_that_has_no_vacuum_is_not_sent_to_tune(job):
    with pytest.warns(UserWarning, match="Iwasaki action is usually run without tadpole"):
        (failure,) = predict.run(card("iwasaki", "landau", beta=2.6), job).failures
    assert "negative loops outweigh" in failure and "tadcli tune" not in failure


def test_the_advice_keeps_the_options_that_changed_the_card(tadcli):
    loops = "loops = [{path = [1, 2, -1, -2], coefficient = 1}]"
    path = tadcli.card(f'[action]\nname = "custom"\ntadpole = "plaquette"\ncolours = 2\n{loops}\n')
    asked = "--beta 5.3,5.35 --colours 3 --tadpole landau --out here"
    advised = tadcli.run("predict", path, *asked.split()).stderr.splitlines()[-1]
    assert advised.endswith("--tadpole landau --colours 3 --beta 5.3,5.35 --chi 1 --out here")


def test_a_folder_that_cannot_be_written_costs_only_the_file(tmp_path):
    (tmp_path / "file").touch()
    with pytest.warns(UserWarning, match="Cannot write .* not saved"):
        result = predict.run(card("wilson", "landau", beta=6), Job(tmp_path / "file/out", 1))
    assert result.rows[0]["source"] == "atlas"


def store_tune(job, asked, u, error, measured):
    (theory,) = coupled_actions(asked)
    found = TadpoleFactors.with_covariance(theory, [u, u], np.full((2, 2), error**2), "tune")
    row = found.row() | {"lattice": "8x8x8x8"}
    rounds = [{"beta0": row["beta0"], "u_s": measured, "u_t": measured}]
    Result("tune", [row], asked.model_dump(mode="json"), {"rounds": rounds}).save(job.out)
    return row


def test_a_finished_tune_in_the_folder_is_the_answer(job, row):
    su5 = "wilson", "plaquette", "action.colours=5"
    tuned = store_tune(job, card(*su5, beta=20), 0.9, 1e-4, 0.9003)
    for keys in {"beta": 20}, {"beta0": tuned["beta0"]}:
        found = row(*su5, **keys)
        assert (found["source"], found["u0"], found["lattice"]) == ("tune", 0.9, "8x8x8x8")
        assert found["u0_err"] == pytest.approx(1e-4)
    warnings.filterwarnings("ignore")
    assert row(*su5, beta=20, series="true")["source"] == "series"
    assert row(*su5, beta=20.1)["source"] == "series"
    assert row("wilson", "landau", su5[2], beta=20)["source"] == "series"
    with pytest.warns(UserWarning, match="--beta 20,21$"):
        predict.run(card(*su5, beta=[20, 21]), job)
    store_tune(job, card(*su5, beta=20), 0.9, 1e-4, 0.93)
    assert row(*su5, beta=20)["source"] == "series"


@pytest.mark.parametrize(("error", "source"), [(1e-3, "atlas"), (1e-5, "tune")])
def test_of_the_atlas_and_a_tune_the_sharper_answers(job, row, error, source):
    store_tune(job, card("wilson", "plaquette", beta=6), 0.8778, error, 0.8778)
    assert row("wilson", "plaquette", beta=6)["source"] == source


def test_the_figure_has_every_anisotropy(job, monkeypatch):
    monkeypatch.setattr("tadcli.prediction.curves._POINTS", 3)
    asked = card("morningstar-peardon", "plaquette", beta0=2.4, chi0=[3, 5])
    found = curves_by_chi(asked, job, predict.run(asked, job))
    for chi0, curves in zip((3, 5), found, strict=True):
        assert {row["chi0"] for row in curves.lines["atlas"] + curves.points["predicted"]} == {chi0}


def test_every_block_to_paste_has_values(tadcli):
    printed = tadcli.run(
        "predict", "--action", "symanzik", "--beta0", "3,4,5", "--chi0", "2"
    ).stdout
    lines = [line.split() for line in printed.splitlines() if "rectangle_st  " in line]
    assert [len(list(map(float, numbers))) for _, *numbers in lines] == [3]


def test_the_plot_is_drawn(tadcli):
    tadcli.run("predict", "--action", "wilson", "--beta", "6", "--plot")
    assert (tadcli.folder / "results/predict/predict.pdf").stat().st_size > 5000


def test_fresh_runs_of_tune_have_pulls_of_about_unit_width(checks, job):
    compared = list(checks.pulls_of_predict(job))
    assert len(compared) >= 20 and {row["source"] for _, row, _ in compared} == {"atlas"}
    assert 0.6 < np.sqrt(np.mean([pull**2 for *_, pull in compared])) < 1.4


def test_fresh_runs_on_coarse_lattices_and_for_other_n_agree(checks, job):
    warnings.filterwarnings("ignore", ".*far stronger coupling")
    compared = list(checks.pulls_of_predict(job, "wide"))
    assert len(compared) == 10 and all(row["u_s_err"] < 5e-4 for _, row, _ in compared)
    assert 0.4 < np.sqrt(np.mean([pull**2 for *_, pull in compared])) < 1.4


def test_fresh_runs_past_the_edge_lie_within_the_errors(checks, job):
    warnings.simplefilter("ignore")
    compared = list(checks.pulls_of_predict(job, "edge"))
    assert len(compared) == 10 and {row["source"] for _, row, _ in compared} == {"atlas"}
    assert max(abs(pull) for *_, pull in compared) < 2.5


def test_landau_points_that_have_plaquettes_give_alpha_v_its_plaquette(row, monkeypatch):
    """Wilson's plaquette at a given β is the same in both schemes."""
    points = [it for it in rows_for(named_action("wilson"), "atlas") if it["chi"] == 1]
    for index, point in enumerate(points):
        known = row("wilson", "plaquette", beta=max(point["beta0"] / point["u_s"] ** 4, 5.44))
        points[index] = point | {
            "mean_plaquette_ss": known["u0"] ** 4,
            "mean_plaquette_ss_err": 5e-4,
        }
    expected = row("wilson", "plaquette", beta=6.1)
    monkeypatch.setattr(from_atlas, "rows_for", lambda *_: points)
    found = row("wilson", "landau", beta=6.1)
    assert found["alpha_v"] == pytest.approx(expected["alpha_v"], rel=5e-3)
    assert found["alpha_v_err"] == pytest.approx(expected["alpha_v_err"], rel=0.1)


def test_the_tool_s_grid_holds_every_shipped_point(checks):
    from tools.atlas import points

    grid = points()
    assert len(set(grid)) == len(grid)
    assert all(any(point.is_of(row) for point in grid) for row in read_shipped("atlas"))


@pytest.mark.parametrize("tadpole", ["plaquette", "landau"])
def test_twenty_seeds_of_tune_have_pulls_of_unit_width(checks, tadpole):
    pulls = checks.seed_pulls(tadpole)
    assert len(pulls) == 20
    assert np.std(pulls, ddof=1) == pytest.approx(1, abs=0.4)


def test_tune_agrees_with_direct_runs_on_a_large_lattice(checks):
    runs = checks.stored("direct")
    assert len(runs) == 4
    for run in runs:
        assert abs(run["u_s"] - run["direct"]) < 3 * np.hypot(run["u_s_err"], run["direct_err"])


@pytest.mark.slow
def test_new_seeds_of_tune_have_pulls_of_unit_width(checks, job):
    runs = checks.seeds(job, checks.REPEATED[:1], range(101, 121))
    assert np.std(checks.pulls_about_mean(runs), ddof=1) == pytest.approx(1, abs=0.4)


@pytest.mark.slow
def test_tune_agrees_with_a_new_direct_run_on_a_large_lattice(checks, job):
    runs = checks.direct(job, checks.DIRECT_BETAS[:1])
    assert len(runs) == 2
    for run in runs:
        assert abs(run["u_s"] - run["direct"]) < 3 * np.hypot(run["u_s_err"], run["direct_err"])
