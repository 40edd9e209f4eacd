import math
from dataclasses import replace

import numpy as np
import pytest

import tadcli
from tadcli.prediction.scales import table
from tadcli.prediction.scales.published import published_spacing
from tadcli.prediction.scales.table import Family, family_of, tabulated_scales
from tadcli.storage.shipped import read_shipped
from tadcli.theory.actions import named_action
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.presets import PRESETS
from tools.scales import points

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def wilson(beta, chi=1.0):
    return CoupledAction(named_action("wilson", tadpole="none"), Coupling(beta, chi, False, False))


def test_actions_that_differ_by_a_relabelling_share_their_runs():
    def family(name, tadpole):
        return family_of(named_action(name, tadpole=tadpole))

    assert family("wilson", "landau") == family("wilson", "none") == ("wilson", "none")
    assert family("morningstar-peardon", "plaquette") == family("symanzik", "plaquette")
    assert family("luscher-weisz-1loop", "none") == family("luscher-weisz", "none")
    assert family("symanzik", "landau") != family("symanzik", "plaquette")
    assert family_of(named_action("wilson", colours=2)) is None


def test_every_shipped_run_is_one_that_the_tool_makes():
    planned = set(points())
    for row in read_shipped("scales"):
        aimed = Family(row["action"], row["tadpole"]), row["aimed_spacing"], row["aimed_xi_r"]
        assert aimed in planned
        assert 0 < row["plaquette_ss"] < row["plaquette_st"] + 5 * row["plaquette_st_err"] + 0.01


def test_the_interpolation_finds_a_known_surface_within_its_errors(monkeypatch):
    def truth(beta, chi):
        x = beta - 5.7
        return 1.25 * x - 0.38 * math.expm1(-2.5 * x) - 0.3 * math.log(chi), math.log(
            chi * (1 + (1 - 1 / chi) * (0.42 - 0.2 * x))
        )

    def row(beta, chi):
        w0, xi = np.exp(truth(beta, chi) + rng.normal(size=2) * [0.008, 0.008 * (chi != 1)])
        head = {"action": "wilson", "tadpole": "none", "yardstick": "flow", "u_s": 1, "u_t": 1}
        scales = {"w0": w0, "w0_err": 0.008 * w0, "xi_r": xi, "xi_r_err": 0.008 * xi}
        return head | scales | {"beta": beta, "chi": chi}

    rng, pulls = np.random.default_rng(2), []
    monkeypatch.setattr(table, "_surfaces", table._surfaces.__wrapped__)
    for _ in range(12):
        rows = [row(beta, chi) for beta in (5.7, 5.85, 6.0, 6.2) for chi in (1, 1.7, 2.7, 4.5)]
        monkeypatch.setattr(table, "read_shipped", lambda _, rows=rows: rows)
        for beta, chi in ((5.78, 1.3), (5.92, 3.4), (6.1, 2.1)):
            values, errors = np.transpose(tabulated_scales(wilson(beta, chi), (1, 1), "flow")[:2])
            assert (errors < [0.02, 0.01]).all()
            pulls.append((values - truth(beta, chi)) / errors)
    assert np.sqrt(np.mean(np.square(pulls), axis=0)) == pytest.approx([0.9, 0.9], abs=0.4)
    assert tabulated_scales(wilson(6.1), (1, 1)).xi == (0, 0)
    (beyond, error), _, _ = tabulated_scales(wilson(6.7), (1, 1))
    assert error > 0.03
    assert abs(beyond - truth(6.7, 1)[0]) < 3 * error


@pytest.mark.parametrize(
    ("action", "keys", "w0"),
    [
        # r0/a of hep-ph/0502212, with w0/r0 = 0.341.
        pytest.param(
            "wilson",
            {"beta": 5.7},
            0.341 * 2.922,
            marks=pytest.mark.xfail(strict=True, reason="w0/r0 is 4% below 0.341 at 0.17 fm"),
        ),
        ("wilson", {"beta": 5.8}, 0.341 * 3.673),
        ("wilson", {"beta": 6.4}, 0.341 * 9.74),
        ("wilson", {"beta": 6.92}, 0.341 * 19.13),
        ("luscher-weisz", {"beta10": 6.647, "tadpole": "none"}, 0.85979),
        ("luscher-weisz", {"beta10": 7.14, "tadpole": "none"}, 1.44562),
        ("luscher-weisz", {"beta10": 6.9, "chi": 1.7943, "tadpole": "none"}, 0.89726),
        ("luscher-weisz", {"beta10": 7.2, "chi": 3.507, "tadpole": "none"}, 1.0503),
    ],
)
def test_published_scales_lie_within_the_stated_errors(action, keys, w0):
    found = tadcli.predict(action, **keys)
    miss = abs(math.log(found.w0_over_a.mean / w0))
    assert miss < 3 * found.w0_over_a.sdev / found.w0_over_a.mean
    xi = {1.7943: 2, 3.507: 4}.get(keys.get("chi"), 1)
    assert abs(found.xi_r.mean - xi) <= 3 * found.xi_r.sdev


def test_the_couplings_for_an_aim_predict_that_aim():
    found = tadcli.predict("morningstar-peardon", spacing=0.15, xi_r=4)
    again = tadcli.predict("morningstar-peardon", beta0=found.beta0, chi0=found.chi0)
    assert (again.a_fm.mean, again.xi_r.mean) == pytest.approx((0.15, 4), rel=1e-4)
    doubled = tadcli.predict("morningstar-peardon", spacing=0.3, xi_r=4, flow={"w0_fm": 0.34})
    assert doubled.beta0.mean == pytest.approx(found.beta0.mean, rel=1e-4)
    held = tadcli.predict("wilson", beta=5.9, xi_r=[2, 3])
    assert [it.mean for it in (*held.beta, *held.xi_r)] == pytest.approx([5.9, 5.9, 2, 3], rel=1e-4)


def test_a_first_guess_says_so_and_a_rough_formula_is_not_volunteered():
    with pytest.warns(UserWarning, match="first guess"):
        found = tadcli.predict("wilson", colours=2, tadpole="none", spacing=0.1)
    assert found.scale_source == "first guess"
    assert found.a_fm.sdev > 0.02
    assert tadcli.predict("wilson", colours=2, tadpole="none", beta=2.4).a_fm is None


def test_a_spacing_and_a_beta_are_rivals():
    with pytest.raises(tadcli.InputError, match="both beta and spacing"):
        tadcli.predict("wilson", beta=6, spacing=0.1)


@pytest.mark.slow
def test_a_preset_quotes_its_collaboration():
    found = tadcli.predict("clqcd", spacing=0.07753)
    assert (found.beta10.mean, found.scale_source) == (pytest.approx(6.41), "CLQCD")
    with pytest.raises(tadcli.TadcliError, match=r"CLQCD have a = 0\.105 to 0\.052 fm"):
        tadcli.predict("clqcd", spacing=0.2)


def test_a_published_spacing_is_only_for_the_presets_own_quarks():
    preset, coupling = PRESETS["clqcd"], Coupling(0.6 * 6.41, 1.0, False, False)
    theory = CoupledAction(
        replace(named_action("luscher-weisz", tadpole="plaquette"), name="clqcd"),
        coupling,
        quarks=preset.quarks,
    )
    assert published_spacing(theory) == pytest.approx(0.07753)
    assert published_spacing(replace(theory, quarks=preset.quarks[:1])) is None
    assert published_spacing(replace(theory, coupling=coupling._replace(beta=4.1))) is None
