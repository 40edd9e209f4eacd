"""The atlas with quarks, on made-up points that follow a known curve."""

import math

import pytest

from tadcli.card import read_card
from tadcli.prediction import from_quark_atlas as source
from tadcli.prediction.resources import NotCoveredError, Resources
from tadcli.prediction.sources import known_smeared_factors
from tadcli.stages import predict
from tadcli.stages.common.job import Job
from tadcli.stages.predict.couplings import coupled_actions
from tadcli.theory.conventions import doubts_about

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def curve(beta10, slope=1.0):
    return math.exp(-slope / (1.9 * beta10 - 4.3 - 0.3 / (beta10 - 4.5)))


def point(action, coupling, **values):
    row = {"action": action, "coupling": coupling}
    return row | values | {f"{name}_err": 2e-4 for name in values}


@pytest.fixture(autouse=True)
def points(monkeypatch):
    rows = [
        point(name, at, u_s=curve(at), link_s=curve(at, 1.3), link_t=curve(at, 1.3), **more)
        for name, couplings in (
            ("milc-hisq", (5.6, 6.0, 6.4, 6.9, 7.3)),
            ("clqcd", (6, 6.3, 6.5, 6.8)),
        )
        for at in couplings
        for more in [{"u0_smeared": curve(at, 0.3)} if name == "clqcd" else {}]
    ]
    rows.append(point("hadspec", 1.5, u_s=0.73, u_s_smeared=0.93))
    monkeypatch.setattr(source, "read_shipped", lambda _: rows)


@pytest.fixture
def answer(tmp_path):
    def answer(name, *settings):
        (theory,) = coupled_actions(read_card(None, [f"action.name={name}", *settings]))
        return source.from_quark_atlas(theory, Resources(Job(tmp_path, 1)))

    return answer


@pytest.mark.parametrize("beta10", [5.6, 5.8, 6.2, 6.72, 7.1])
def test_it_follows_the_curve_between_the_points(answer, beta10):
    row = answer("milc-hisq", f"predict.beta10={beta10}").row()
    assert (row["source"], row["checked"], row["beta10_err"]) == ("atlas", True, 0)
    assert abs(row["u0"] - curve(beta10)) < 2 * row["u0_err"] < 1e-3
    assert abs(row["link_s"] - curve(beta10, 1.3)) < 2 * row["link_s_err"]


def test_past_the_points_the_error_grows(answer):
    inside, outside = (answer("milc-hisq", f"predict.beta10={it}") for it in (7.3, 7.5))
    assert not outside.checked and outside.errors.u_s > inside.errors.u_s
    assert abs(outside.u[0] - curve(7.5)) < outside.errors.u_s


def test_predict_has_the_smeared_factor(tmp_path):
    card = read_card(None, ["action.name=clqcd", "predict.beta10=6.2"])
    (row,) = predict.run(card, Job(tmp_path, 1)).rows
    assert row["u0_smeared"] == pytest.approx(curve(6.2, 0.3), abs=2e-4)


def test_one_point_answers_for_its_own_coupling(answer):
    row = answer("hadspec", "predict.beta0=1.5", "predict.chi0=4.3").row()
    assert (row["u_s"], row["u_t"], row["u_t_err"], row["u_s_smeared"]) == (0.73, 1, 0, 0.93)


def test_other_masses_widen_the_error_until_it_gives_up(answer):
    def with_light(mass):
        entry = 'action="clover",csw="1/u0_smeared^3",stout_rho=0.125'
        sea = f"quarks=[{{{entry},flavours=2,bare_mass={mass}}},{{{entry}}}]"
        return answer("clqcd", "predict.beta10=6.2", sea)

    on_line, lighter = with_light(-0.277), with_light(-0.29)
    assert on_line.u[0] == lighter.u[0] and lighter.errors.u_s > 2 * on_line.errors.u_s
    with pytest.raises(NotCoveredError, match="too far"):
        with_light(0.1)


@pytest.mark.parametrize(
    "setting",
    [
        "action.colours=2",
        "action.tadpole=landau",
        "predict.chi=2",
        'quarks=[{action="hisq",mass=0.1}]',
    ],
)
def test_it_has_no_answer_for_another_theory(answer, setting):
    assert answer("milc-hisq", "predict.beta10=6", setting) is None
    assert answer("milc-asqtad", "predict.beta10=7") is None


def test_tune_starts_from_the_smeared_factor_of_the_atlas(tmp_path):
    def known(*settings):
        (theory,) = coupled_actions(read_card(None, ["action.name=clqcd", *settings]))
        return known_smeared_factors(theory, Resources(Job(tmp_path, 1)))

    assert known("predict.beta10=6.3") == pytest.approx([curve(6.3, 0.3)], abs=2e-4)


@pytest.mark.parametrize(("beta10", "count"), [(6.1, 1), (6.2, 0)])
def test_extrapolated_clover_masses_are_mentioned(beta10, count):
    (theory,) = coupled_actions(read_card(None, ["action.name=clqcd", f"predict.beta10={beta10}"]))
    doubts = doubts_about(theory, "beta10", beta10)
    assert sum("masses are extrapolated" in it.message for it in doubts) == count
