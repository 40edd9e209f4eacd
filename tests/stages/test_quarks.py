"""Sea quarks as a user meets them: twoloop, feynman, the fit of ensembles, and predict."""

import csv
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import tadcli
from tadcli.card import read_card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.cli.views.by_stage import tables_of
from tadcli.compat.predict.quarks import predict_with_quarks
from tadcli.errors import DamagedFileError, InputError
from tadcli.fits import anisotropy
from tadcli.prediction.first_guess import at_two_loops
from tadcli.series.factor_series import InfiniteVolume
from tadcli.series.resummed import ResummedSeries
from tadcli.series.self_consistent import NoSolutionError
from tadcli.stages import evolve, feynman, fit, nspt, oneloop, predict, tune, twoloop
from tadcli.stages.common.job import Job
from tadcli.stages.predict.curves import curves
from tadcli.storage.results import Result
from tadcli.storage.shipped import read_shipped
from tadcli.theory.actions import named_action
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.quarks import Quark

HISQ = Path(__file__).parents[2] / "templates/hisq.toml"
ENSEMBLES = list(csv.DictReader(Path(__file__).with_name("ensembles.csv").read_text().splitlines()))
MILC = [row for row in ENSEMBLES if row["quarks"] == "hisq"]
SMALL = ["twoloop.volume=lattice", "lattice.size=[4,4,4,4]", "lattice.twist=0"]
CLOVER = ["action.name=symanzik", "quarks.action=clover", "quarks.flavours=2"]


@pytest.fixture(scope="module")
def sums(tmp_path_factory):
    return tmp_path_factory.mktemp("sums")


@pytest.fixture
def job(tmp_path, sums):
    """A new folder for each test, in which the stored sums are shared."""
    (tmp_path / "pieces").symlink_to(sums)
    return Job(tmp_path, 1)


@pytest.fixture(autouse=True)
def without_the_atlas(monkeypatch):
    """It would answer before the first guess, and has tests of its own."""
    monkeypatch.setattr("tadcli.prediction.from_quark_atlas.read_shipped", lambda _: [])


def at(beta10):
    return Coupling(0.6 * float(beta10), 1.0, False, False)


def card_of(row):
    masses = [f"quarks.{n}.mass={m}" for n, m in enumerate(row["masses"].split(), start=1)]
    if row["quarks"] == "hisq":
        return read_card(HISQ, masses)
    entry = f'action="{row["quarks"]}"'
    if row["quarks"] == "clover":
        entry += f",csw={row['csw']},stout_rho=0.125"
    sea = f"quarks=[{{{entry},flavours=2}},{{{entry}}}]"
    return read_card(None, [f"action.name={row['glue']}", "action.tadpole=plaquette", sea, *masses])


def fitted(job, rows, *settings, heading="beta10"):
    table = job.out / "u0.csv"
    table.write_text(f"{heading},u0\n" + "".join(f"{r['beta10']},{r['u0']}\n" for r in rows))
    return fit.run(read_card(HISQ, [f"fit.data={table}", *settings]), job)


def test_twoloop_shows_each_entry_and_never_reuses_other_quarks(job):
    def row(*settings):
        return twoloop.run(read_card(None, [*CLOVER, *SMALL, *settings]), job).rows[0]

    changes = ["mass=0.1", "csw=1.1", "stout_rho=0.1", "action=wilson", "flavours=3"]
    rows = [row("quarks=[]"), row(), *(row(f"quarks.{change}") for change in changes)]
    assert len({each["a2_s"] for each in rows}) == len(rows)
    result = twoloop.run(read_card(None, [*CLOVER, *SMALL, "quarks.2.action=hisq"]), job)
    (both,) = result.rows
    assert both["quarks1_s"] == rows[1]["quarks_s"]
    parts = ("self_energy", "figure8", "counterterm", "quarks1", "quarks2")
    assert both["a2_t"] == pytest.approx(sum(both[f"{part}_t"] for part in parts), abs=1e-16)
    first, *_, entries = tables_of(result)
    assert "with 2 clover and 1 HISQ flavours" in first.title
    assert len(entries.rows) == 2


@pytest.mark.parametrize(
    ("stage", "settings", "message"),
    [
        (twoloop, ["twoloop.method=vegas"], "VEGAS works on twisted lattices"),
        (twoloop, ["twoloop.volume=lattice", "lattice.twist=4"], "twisted lattice.*twist = 0"),
        (oneloop, ["oneloop.volume=lattice", "lattice.twist=4"], "twisted lattice"),
        (oneloop, ["oneloop.method=modes"], "twisted lattices"),
        (tune, ["predict.beta=6"], "need bare_mass or kappa"),
        (nspt, [], "no quark loops"),
        (
            evolve,
            ["evolve.beta=6", "evolve.algorithm=heatbath", "quarks.kappa=0.1"],
            "quenched one",
        ),
        (evolve, ["evolve.beta=6", "lattice.twist=2", "quarks.kappa=0.1"], "twisted lattice"),
        (evolve, ["evolve.beta=6"], "need bare_mass or kappa"),
        (fit, [], "fit is of ensembles"),
        (fit, ["fit.data=u0.csv", "action.chi=2"], "isotropic"),
        (feynman, ["feynman.vertex=quark", "feynman.momenta=[0,0,0,0]"], "pole"),
    ],
)
def test_what_would_be_quenched_or_meaningless_is_refused(job, stage, settings, message):
    with pytest.raises(InputError, match=message):
        stage.run(read_card(None, [*CLOVER, *settings]), job)


def test_feynman_gives_the_wilson_propagator_and_vertex(job):
    def components(momenta):
        settings = ["quarks.action=wilson", "quarks.mass=0.3", "feynman.vertex=quark"]
        card = read_card(None, ["action.name=wilson", *settings, f"feynman.momenta={momenta}"])
        result = feynman.run(card, job)
        assert len(tables_of(result)[0].rows) == len(result.rows)
        return {
            (r["spin"], r["directions"]): complex(r["real"], r["imaginary"]) for r in result.rows
        }

    mass, sine = 1.3 - np.cos(0.7), np.sin(0.7)
    expected = {("1", ""): mass, ("gamma2", ""): -1j * sine}
    scaled = {key: x * (mass**2 + sine**2) for key, x in components([0, 0.7, 0, 0]).items()}
    assert scaled == pytest.approx(expected)
    vertex = components([[-0.9, 0, 0, 0], [0.5, 0, 0, 0], [0.4, 0, 0, 0]])
    assert (vertex["gamma1", "1"], vertex["1", "1"]) == pytest.approx((np.cos(0.7), -1j * sine))


@pytest.mark.parametrize("row", ENSEMBLES, ids=lambda row: f"{row['quarks']}-{row['beta10']}")
def test_the_first_guess_covers_each_ensemble(job, row):
    with pytest.warns(UserWarning, match="only a first guess"):
        guess = predict_with_quarks(card_of(row), job, at(row["beta10"]))
    assert guess["source"] == "series"
    assert 0.25 < (guess["u0"] - float(row["u0"])) / guess["u0_err"] < 1


@pytest.mark.filterwarnings("ignore:.*first guess")
def test_a_first_guess_is_self_consistent_and_has_the_series_as_its_limit(job):
    card = read_card(None, [*CLOVER, "quarks.stout_rho=0.14", "quarks.stout_links=spatial"])
    bare = predict_with_quarks(card, job, Coupling(3.0, 2.0, True, False))
    again = predict_with_quarks(card, job, Coupling(bare["beta"], 2.0, False, False))
    assert (again["u_s"], again["beta0"]) == pytest.approx((bare["u_s"], 3.0))
    assert "u0" not in bare
    assert 0 < bare["u_t_err"] < bare["u_s_err"] < again["u_s_err"]
    weak = predict_with_quarks(card, job, Coupling(600.0, 2.0, False, False))
    settings = ["action.chi=2", "twoloop.tolerance=1e-5"]
    stout = ["quarks.stout_rho=0.14", "quarks.stout_links=spatial"]
    (terms,) = twoloop.run(read_card(None, [*CLOVER, *stout, *settings]), job).rows
    for x in "st":
        series = 1 + terms[f"a1_{x}"] * 0.01 + terms[f"a2_{x}"] * 0.01**2
        assert weak[f"u_{x}"] == pytest.approx(series, abs=1e-8, rel=0)
    with pytest.raises(NoSolutionError):
        predict_with_quarks(card, job, Coupling(2.5, 2.0, False, False))


@pytest.mark.parametrize("left_out", MILC, ids=lambda row: row["beta10"])
def test_three_ensembles_give_the_fourth(job, left_out):
    fitted(job, [row for row in MILC if row is not left_out])
    row = predict_with_quarks(card_of(left_out), job, at(left_out["beta10"]))
    assert row["source"] == "fit"
    assert abs(row["u0"] - float(left_out["u0"])) < min(1e-3, 2 * row["u0_err"])
    assert row["u0_err"] < 1.5e-3


def test_the_fit_finds_a_known_three_loop_term(job):
    card = read_card(HISQ, ["twoloop.tolerance=1e-5"])
    (terms,) = twoloop.run(card, job).rows
    a3, table = -0.004, job.out / "weak.csv"
    lines = ["beta u0 u0_err"]
    for g2 in (0.2, 0.3, 0.4, 0.5, 0.6):
        u0 = 1 + terms["scheme_a1_s"] * g2 + terms["scheme_a2_s"] * g2**2 + a3 * g2**3
        lines.append(f"{6 / g2} {u0} 1e-7")
    table.write_text("\n".join(lines))
    result = fit.run(read_card(HISQ, [f"fit.data={table}"]), job)
    (row,) = result.rows
    assert abs(row["a3_s"] - a3) < 2 * row["a3_s_err"] < 2e-4
    assert len(tables_of(result)[0].rows) == 5


def test_a_coupling_in_the_wrong_convention_is_named(job):
    with pytest.raises(InputError, match=r"line 2: .*head the column beta10"):
        fitted(job, MILC, heading="beta")


def test_scattered_ensembles_widen_the_error(job):
    fitted(job, MILC)
    smooth = predict_with_quarks(read_card(HISQ), job, at(6.1))
    with pytest.warns(UserWarning, match="one smooth curve"):
        fitted(job, [*MILC, {"beta10": 6.1, "u0": 0.865}])
    with pytest.warns(UserWarning, match="from a poor fit"):
        assert predict_with_quarks(read_card(HISQ), job, at(6.1))["u0_err"] > 2 * smooth["u0_err"]


def test_ensembles_of_several_theories_give_no_fit_and_no_answer(job):
    with pytest.raises(InputError, match=r"No fit is made, as .*χ²/dof = 1756"):
        fitted(job, ENSEMBLES)
    stored = fitted(job, MILC)
    stored.rows[0] |= {"chi2_per_dof": 1756, "q": 0.0}
    stored.save(job.out)
    with pytest.warns(UserWarning, match="first guess.*is not used: .*scatter"):
        assert predict_with_quarks(read_card(HISQ), job, at(6.15))["source"] == "series"


@pytest.mark.parametrize(
    ("change", "reason"),
    [("quarks.1.flavours=3", "quarks differ"), ("action.tadpole=landau", "tadpole was")],
)
def test_a_fit_of_another_theory_is_not_used(job, change, reason):
    fitted(job, MILC)
    massless = read_card(HISQ, [change, *(f"quarks.{n}.mass=0" for n in (1, 2, 3))])
    with pytest.warns(UserWarning, match=f"first guess.*is not used.*{reason}"):
        assert predict_with_quarks(massless, job, at(6.5))["source"] == "series"
    with pytest.raises(InputError, match=f"does not apply.*{reason}"):
        predict_with_quarks(read_card(HISQ, [change, f"predict.fit={job.out}"]), job, at(6.5))


def test_a_changed_table_or_a_damaged_fit_is_noticed(job):
    fitted(job, MILC)
    (job.out / "u0.csv").write_text("beta10,u0\n6.0,0.8637\n")
    with pytest.warns(UserWarning, match="u0.csv has changed"):
        predict_with_quarks(read_card(HISQ), job, at(6.1))
    stored = job.out / "fit.json"
    stored.write_text(stored.read_text().replace('"means"', '"meant"'))
    with pytest.raises(DamagedFileError):
        predict_with_quarks(read_card(HISQ), job, at(6.1))


def test_the_first_guess_for_heavy_quarks_covers_the_quenched_atlas(job):
    heavy, answered = (Quark("wilson", 3, mass=100.0),), Counter()
    for point in read_shipped("atlas"):
        action = named_action(point["action"], point["chi"], point["colours"], point["tadpole"])
        a1, b2 = InfiniteVolume(job, action).at(action.chi).b
        series = ResummedSeries(a1, b2 - a1 * (3 * a1[0] + a1[1]) - a1**2 / 2)
        beta = point["beta0"] / point["u_s"] ** 3 / point["u_t"]
        for coupling in (beta, action.chi, False), (point["beta0"], action.chi, True):
            with suppress(NoSolutionError):
                guess = at_two_loops(
                    CoupledAction(action, Coupling(*coupling, False), quarks=heavy), series
                ).row()
                for u in ("u_s", "u_t"):
                    noise = np.hypot(point[f"{u}_err"], point[f"{u}_volume"])
                    assert abs(guess[u] - point[u]) < guess[f"{u}_err"] + noise, (u, point)
                answered[point["action"], point["tadpole"]] += 1
    # Where the bound would exceed 1 − u there is no answer, and this action's is the widest.
    widest = "luscher-weisz-1loop", "landau"
    assert answered.pop(widest) > 0
    others = [it for it in read_shipped("atlas") if (it["action"], it["tadpole"]) != widest]
    assert answered.total() > 1.8 * len(others)


@pytest.mark.parametrize(
    ("u0", "message"), [(0.5565, "fourth root, 0.8637"), (0.745, "no curve that rises")]
)
def test_a_u0_that_is_far_too_low_is_refused_and_the_last_fit_is_kept(job, u0, message):
    fitted(job, MILC)
    before = (job.out / "fit.json").read_text()
    with pytest.raises(InputError, match=message):
        fitted(job, [{"beta10": 6.0, "u0": u0}])
    assert (job.out / "fit.json").read_text() == before


def test_a_table_without_its_headings_is_told_which_to_use(job):
    with pytest.raises(InputError, match=r"headings: beta10 \(or beta, or beta0\) and u0"):
        fitted(job, MILC, heading="coupling")


@pytest.mark.parametrize("setting", ["predict.series=true", "predict.order=2"])
def test_the_series_can_be_asked_for_beside_a_fit(job, setting):
    fitted(job, MILC)
    with pytest.warns(UserWarning, match="first guess.*series alone"):
        result = predict.run(read_card(HISQ, [setting]), job)
    table = tables_of(result)[0]
    assert "2+1+1 HISQ" in table.title
    assert table.rows[0][-1] == "first guess"


def test_a_coupling_far_beyond_the_fit_fails_alone(job):
    fitted(job, MILC)
    result = predict.run(read_card(HISQ, ["predict.beta10=[4.5,6.1,7]"]), job)
    assert [row["checked"] for row in result.rows] == [True, False]
    assert "beta10 = 4.5: the coupling is too far beyond the fitted" in result.failures[0]


@pytest.mark.filterwarnings("ignore:.*first guess")
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["action.name=luscher-weisz", "predict.beta=6.3"], "give it as beta10"),
        (["action.name=luscher-weisz-1loop", "predict.beta10=6.3"], "tadcli init hisq"),
    ],
)
def test_the_usual_slips_with_milcs_action_are_named(job, settings, message):
    sea = ["action.tadpole=plaquette", "quarks.action=hisq", "quarks.mass=0.0102"]
    with pytest.warns(UserWarning, match=message):
        predict.run(read_card(None, [*settings, *sea]), job)


@pytest.mark.parametrize(
    "setting", ["quarks.flavours=1000", "quarks.csw=100", "quarks.stout_rho=0.9"]
)
def test_there_is_no_first_guess_where_its_bound_was_not_calibrated(job, setting):
    result = predict.run(read_card(None, [*CLOVER, setting, "predict.beta=7"]), job)
    assert not result.rows and "the bound on the orders beyond two loops" in result.failures[0]


def test_smearing_that_magnifies_is_warned_of(job):
    settings = [*CLOVER, *SMALL, "quarks.stout_rho=0.5", "quarks.stout_steps=2"]
    with pytest.warns(UserWarning, match="multiplies them by 49. .* give α/6"):
        twoloop.run(read_card(None, settings), job)


def test_without_a_scheme_u0_is_one(job):
    (row,) = predict.run(read_card(HISQ, ["action.tadpole=none"]), job).rows
    assert (row["u0"], row["u0_err"], row["source"]) == (1, 0, "exact")


@pytest.mark.filterwarnings("ignore:.*first guess")
def test_unit_u_t_of_predict_holds_beside_an_evolve_section(job):
    settings = ["evolve.beta0=3", "action.chi=2", "predict.unit_u_t=true"]
    (row,) = predict.run(read_card(None, [*CLOVER, *settings]), job).rows
    assert row["u_t"] == 1


def test_the_interpolation_in_chi_has_the_quarks(job, monkeypatch):
    for name, value in (("DEGREES", (2,)), ("NODE_TOLERANCE", 1e-3)):
        monkeypatch.setattr(anisotropy, f"_{name}", value)
    settings = ["action.name=wilson", "quarks.action=staggered", "quarks.flavours=8"]
    card = read_card(None, [*settings, "twoloop.tolerance=1e-3"])
    (row,) = twoloop.run(card, job).rows
    with pytest.warns(UserWarning, match="good only to"):
        curve = anisotropy.interpolations(job, card.action.at(1), sea_quarks(card.quarks))["a2_s"]
    assert abs(curve(1.0) - row["a2_s"]) < 1e-12 < 1e-3 < row["quarks_s"]


@pytest.mark.filterwarnings("ignore:.*first guess")
def test_the_figure_of_a_prediction_has_no_quenched_points(job):
    card = read_card(HISQ)
    quenched = card.model_copy(update={"quarks": ()}).model_dump(mode="json")
    Result("evolve", [{"beta": 3.6, "chi": 1.0, "u_s": 0.8}], quenched, {}).save(job.out)
    found = curves(card, job, predict.run(card, job))
    assert [name for name, rows in (found.points | found.lines).items() if rows] == [
        "predicted",
        "series",
    ]


def test_python_keeps_fits_with_and_without_quarks_apart(job):
    keys = {"action": "wilson", "tadpole": "plaquette", "out": job.out}
    sea = {"action": "wilson", "flavours": 2}
    with pytest.warns(UserWarning, match="first guess"):
        assert tadcli.predict(beta=5.6, quarks=sea, **keys).source == "series"
    own = tadcli.fit({"beta": [5.6], "u0": [0.87]}, quarks=sea, **keys)
    assert tadcli.predict(beta=5.6, quarks=sea, fit=own, **keys).u0.mean == pytest.approx(
        0.87, 1e-4
    )
    assert tadcli.predict(beta=6.0, **keys).source == "atlas"
    with pytest.raises(InputError, match=r"\[\[quarks\]\] differs"):
        tadcli.predict(beta=6.0, fit=own, **keys)
