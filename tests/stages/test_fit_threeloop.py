import csv
import warnings

import gvar
import numpy as np
import pytest

from tadcli.card import read_card
from tadcli.errors import InputError
from tadcli.series.boosted import POWERS
from tadcli.series.factor_series import InfiniteVolume, lattice_series
from tadcli.stages import fit
from tadcli.stages.common.job import Job
from tadcli.stochastic import known
from tadcli.storage.results import Result
from tadcli.theory.tadpole import bare, plaquette_factors

CARD = '[action]\nname = "symanzik"\nchi = 2\n[lattice]\nsize = [4, 4, 4, 8]\n'
B3 = np.array([-6e-4, -1.5e-4])
COLUMNS = ("beta", "u_s", "u_s_err", "u_t", "u_t_err")


class Folder:
    """A card and an output folder, with chains that follow the exact series and B3."""

    def __init__(self, path):
        self.path, self.job = path, Job(path / "out", threads=1)
        (path / "card.toml").write_text(CARD)

    def card(self, *settings):
        return read_card(self.path / "card.toml", settings)

    def chains(self, *settings, chis=(2.0,) * 5):
        card, rows = self.card(*settings), []
        for x, chi in zip((1.4, 1.1, 0.8, 0.5, 0.2), chis, strict=True):
            series = lattice_series(self.job, card.action.at(chi), card.lattice.size, 4)
            u = series.extended(B3, 0 * B3)(x)
            beta = 6 / x / np.prod(u ** (POWERS * (card.action.tadpole != "none")))
            row = dict(zip(COLUMNS, (beta, u[0], 1e-7, u[1], 1e-7), strict=True))
            rows.append(row | {"chi": chi, "chain": f"x{x}", "self_consistent": True})
        return rows

    def store(self, stage, rows, *settings, **details):
        Result(stage, rows, self.card(*settings).model_dump(mode="json"), details).save(
            self.job.out
        )

    def table(self, rows):
        lines = [COLUMNS, *([repr(float(row[key])) for key in COLUMNS] for row in rows)]
        (self.path / "data.csv").write_text("\n".join(map(",".join, lines)))

    def fit(self, *settings):
        return fit.run(self.card(*settings), self.job)


@pytest.fixture
def folder(tmp_path):
    with warnings.catch_warnings(action="error", category=UserWarning):
        yield Folder(tmp_path)


def assert_true_b3(result):
    (row,) = result.rows
    assert [row["b3_s"], row["b3_t"]] == pytest.approx(B3, rel=5e-3)


@pytest.mark.parametrize("scheme", ["landau", "plaquette", "none"])
def test_the_stored_chains_give_their_b3(folder, scheme):
    setting = f"action.tadpole={scheme}"
    folder.store("evolve", folder.chains(setting), setting)
    result = folder.fit(setting)
    assert_true_b3(result)
    assert (result.rows[0]["a3_s"] == result.rows[0]["b3_s"]) == (scheme == "none")
    assert max(abs(freed["pull"]) for freed in result.details["freed"]) < 1
    assert [cut["points"] for cut in result.details["cuts"]] == [5, 4, 3]


def test_a_table_of_bare_couplings_gives_its_own_chi(folder):
    lines = ["beta0,chi0,u_s,u_s_err,u_t,u_t_err"]
    for chain in folder.chains():
        couplings = bare(chain["beta"], chain["chi"], chain["u_s"], chain["u_t"])
        lines.append(",".join(map(str, [*couplings, *(chain[key] for key in COLUMNS[1:])])))
    (folder.path / "data.csv").write_text("\n".join(lines))
    assert_true_b3(folder.fit("fit.data=data.csv", "action.chi=1"))


def test_bare_couplings_are_rescaled_with_the_u_t_that_the_action_has(folder):
    lines = ["beta0,chi0,u_s,u_s_err,u_t,u_t_err"]
    for chain in (chains := folder.chains("action.unit_u_t=true")):
        couplings = bare(chain["beta"], chain["chi"], chain["u_s"], 1.0)
        lines.append(",".join(map(str, [*couplings, *(chain[key] for key in COLUMNS[1:])])))
    (folder.path / "data.csv").write_text("\n".join(lines))
    result = folder.fit("fit.data=data.csv", "action.unit_u_t=true")
    assert_true_b3(result)
    betas = [point["beta"] for point in result.details["points"]]
    assert betas == pytest.approx([chain["beta"] for chain in chains])


def test_the_paper_s_delta_b2_is_the_finite_size_effect(folder):
    folder.table(folder.chains())
    (row,) = folder.fit("fit.data=data.csv").rows
    action = folder.card().action.at(2.0)
    finite = lattice_series(folder.job, action, (4, 4, 4, 8), 4)
    difference = finite.b[1] - InfiniteVolume(folder.job, action).at(2.0).b[1]
    assert [row["paper_delta_b2_s"], row["paper_delta_b2_t"]] == pytest.approx(difference, abs=1e-9)
    assert [row["paper_b3_s"], row["paper_b3_t"]] == pytest.approx(B3, abs=1e-9)
    (two_twists,) = folder.fit("fit.data=data.csv", "fit.paper_twist=2").rows
    assert two_twists["paper_delta_b2_s"] > row["paper_delta_b2_s"] + 1e-3
    assert two_twists["b3_s"] == row["b3_s"]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"tunnelled": True}, "tunnelled"),
        ({"tunnelled": None, "polyakov_132_re": -1e-3, "polyakov_132_re_err": 5e-4}, "not stay"),
        ({"self_consistent": False}, "not self-consistent"),
        ({"thermalised": False}, "not thermalised"),
        ({"u_s_err": None}, "too few measurements"),
    ],
)
def test_a_faulty_chain_is_left_out_and_named(folder, fault, reason):
    chains = folder.chains()
    chains[1] |= fault | {"u_s": 0.8}
    folder.store("evolve", chains)
    with pytest.warns(UserWarning, match=f"x1.1 is left out, as it.*{reason}"):
        result = folder.fit()
    assert_true_b3(result)
    assert result.rows[0]["points"] == 4


def test_small_lines_in_the_vacuum_s_sector_are_kept(folder):
    chains = folder.chains()
    chains[0] |= {"tunnelled": None, "polyakov_132_re": 3e-3, "polyakov_132_re_err": 5e-4}
    chains[1] |= {"tunnelled": None, "polyakov_132_re": 0.0, "polyakov_132_re_err": 5e-4}
    folder.store("evolve", chains)
    assert folder.fit("fit.keep_disordered=true").rows[0]["points"] == 5
    with pytest.warns(UserWarning, match="x1.1 is left out"):
        assert folder.fit().rows[0]["points"] == 4


def test_a_cut_point_stays_in_the_table_of_cuts(folder):
    chains = folder.chains()
    chains[0]["u_s"] -= 0.01
    folder.store("evolve", chains)
    result = folder.fit(f"fit.beta_min={chains[1]['beta']}")
    assert_true_b3(result)
    assert [cut["points"] for cut in result.details["cuts"]] == [5, 4, 3]


def test_gaugefix_supplies_the_links_and_shows_an_inconsistent_chain(folder):
    means = folder.chains()
    unmeasured = {"u_s": None, "u_t": None, "self_consistent": None}
    chains = [mean | unmeasured | {"u_s_in": mean["u_s"]} for mean in means]
    chains[0]["u_s_in"] += 1e-3
    folder.store("evolve", chains)
    with pytest.raises(InputError, match="No mean link"):
        folder.fit()
    folder.store("gaugefix", [], means=means)
    with pytest.warns(UserWarning, match="x1.4 is left out, as it is not self-consistent"):
        assert_true_b3(folder.fit())


def test_chains_of_nearly_one_chi_are_moved_to_it(folder):
    folder.store("evolve", folder.chains(chis=(1.99, 1.995, 2.0, 2.005, 2.01)))
    assert_true_b3(folder.fit())


def test_data_for_another_lattice_are_noticed(folder):
    folder.table(folder.chains())
    with pytest.warns(UserWarning, match="poor|freed") as warned:
        folder.fit("fit.data=data.csv", "lattice.twist=2")
    assert any("freed b1" in str(warning.message) for warning in warned)


def test_what_cannot_be_fitted_is_refused(folder):
    with pytest.raises(InputError, match="Run `tadcli evolve`"):
        folder.fit()
    folder.store("evolve", folder.chains()[:2])
    with pytest.raises(InputError, match="needs 3 couplings, and has 2"):
        folder.fit()
    with pytest.raises(InputError, match=r"\[lattice\] twist was 4 and is now 2"):
        folder.fit("lattice.twist=2")
    folder.store("evolve", folder.chains(), "gaugefix.functional=standard")
    with pytest.raises(InputError, match="standard"):
        folder.fit()


def test_a_table_is_fitted_alike_by_two_ranks(folder, tadcli):
    folder.table(folder.chains())
    # Both are commands: this process has a threaded BLAS, which rounds differently.
    command = "fit", "card.toml", "--set", "fit.data=data.csv", "--set", "fit.plots=false"
    assert tadcli.rows(*command, ranks=2) == tadcli.rows(*command, "--out", "out")


@pytest.mark.slow
def test_from_a_simulation_to_a_prediction(tadcli):
    card = tadcli.card(
        '[action]\nname = "wilson"\n[lattice]\nsize = [4, 4, 4, 4]\n[evolve]\nbeta = [9, 12, 20]\n'
        'thermalise = 20\nmeasurements = 60\nmeasure = ["link"]\n'
    )
    tadcli.run("evolve", card)
    assert "Three-loop coefficients" in tadcli.run("fit", card).stdout
    figures = {path.name for path in (tadcli.folder / "results/card/plots").iterdir()}
    for stem in ("three_loop", "polyakov", "history-beta9.0-chi1.0"):
        assert {f"{stem}.pdf", f"{stem}.png"} <= figures
    rows = tadcli.rows("predict", card, "--series")
    assert [(row["beta"], row["b3_from"]) for row in rows] == [
        (beta, "results/card/fit.json") for beta in (9, 12, 20)
    ]


def test_the_wilson_study_gives_the_published_three_loop_plaquette(folder, repository):
    lines = (repository / "docs/results/wilson_chi1.csv").read_text().splitlines()[1:]
    rows = []
    for chain in csv.DictReader(lines):
        ss, st = (
            gvar.gvar(*(float(chain[f"plaquette_{p}{end}"]) for end in ("", "_err")))
            for p in ("ss", "st")
        )
        u_s, u_t = plaquette_factors(ss, st)
        values = chain["beta"], u_s.mean, u_s.sdev, u_t.mean, u_t.sdev
        rows.append(dict(zip(COLUMNS, values, strict=True)))
    folder.table(rows)
    settings = (
        "action.name=wilson",
        "action.chi=1",
        "action.tadpole=plaquette",
        "lattice.size=8x8x8x8",
    )
    (row,) = folder.fit("fit.data=data.csv", *settings).rows
    w1, w2, w3 = -1 / 3, -8 * (0.0051069297 - 1 / 1152), -0.01370606
    published = w3 / 4 - 3 * w1 * w2 / 16 + 7 * w1**3 / 128
    print(f"a3 = {row['a3_s']:.6f} ± {row['a3_s_err']:.6f}, published {published:.6f}")
    assert abs(row["a3_s"] - published) < 2 * row["a3_s_err"] < 0.1 * abs(published)


def test_a_table_of_u0_and_beta10_fits_an_isotropic_action_only(folder):
    wilson = "action.name=wilson", "action.chi=1", "lattice.size=4x4x4x4"
    card, lines = folder.card(*wilson), ["beta10,u0,u0_err"]
    series = lattice_series(folder.job, card.action.at(1.0), card.lattice.size, 4)
    for x in (1.0, 0.8, 0.6, 0.4, 0.2):
        u0 = series.extended(B3[[0, 0]], 0 * B3)(x).mean()
        lines.append(f"{10 / x / u0**4},{u0},1e-7")
    (folder.path / "data.csv").write_text("\n".join(lines))
    (row,) = folder.fit("fit.data=data.csv", *wilson).rows
    assert [row["b3_s"], row["b3_t"]] == pytest.approx(B3[[0, 0]], rel=5e-3)
    assert row["dof"] == row["paper_dof"] + 2 == 5
    with pytest.raises(InputError, match="isotropic"):
        folder.fit("fit.data=data.csv")


def test_plaquettes_that_are_headed_as_factors_are_refused(folder):
    (folder.path / "data.csv").write_text("beta u0\n5.8 0.5676(1)\n6 0.5937(1)\n6.2 0.6136(1)")
    wilson = "action.name=wilson", "action.chi=1", "lattice.size=4x4x4x4"
    with pytest.raises(InputError, match=r"line 2: 0\.5676 is far below .* head the column plaq"):
        folder.fit("fit.data=data.csv", *wilson)


def test_a_chain_measured_in_the_best_sector_may_tunnel(folder):
    chains = folder.chains()
    chains[1]["tunnelled"] = True
    folder.store("evolve", chains, "gaugefix.centre=best")
    assert folder.fit().rows[0]["points"] == 5


def test_terms_from_nspt_are_the_priors(folder, monkeypatch):
    chains = [chain | {"u_s_err": 1e-4, "u_t_err": 1e-4} for chain in folder.chains()]
    folder.store("evolve", chains)
    monkeypatch.setattr(known, "known_orders", lambda *arguments: None)
    with pytest.raises(InputError, match="Run `tadcli nspt`"):
        folder.fit("fit.use_nspt=true")
    found = known.KnownOrders(B3[None], np.full((1, 2), 1e-6), True, "a test")
    monkeypatch.setattr(known, "known_orders", lambda *arguments: found)
    (row,) = folder.fit("fit.use_nspt=true").rows
    assert (row["b3_s"], row["b3_s_err"]) == pytest.approx((B3[0], 1e-6), rel=1e-3)
    assert abs(row["b4_s"]) < 0.01 * row["b4_s_err"]
