import math
from dataclasses import replace

import numpy as np
import pytest

import tadcli
from tadcli.prediction.scales.families import Family, family_of
from tadcli.prediction.scales.published import published_spacing
from tadcli.prediction.scales.table import Place, Surfaces, place_of
from tadcli.series.weak_coupling import one_loop_eta
from tadcli.storage.shipped import read_shipped
from tadcli.theory.actions import named_action
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.presets import PRESETS
from tools.scales import points

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_actions_that_differ_by_a_relabelling_share_their_runs():
    def family(name, tadpole):
        return family_of(named_action(name, tadpole=tadpole))

    assert family("wilson", "landau") == family("wilson", "none") == ("wilson", "none")
    assert family("morningstar-peardon", "plaquette") == family("symanzik", "plaquette")
    assert family("luscher-weisz-1loop", "none") == family("luscher-weisz", "none")
    assert family("symanzik", "landau") != family("symanzik", "plaquette")
    assert family_of(named_action("wilson", colours=2)) is None


def test_every_shipped_run_is_one_that_the_tool_makes_and_has_todays_place():
    planned = points()
    for row in read_shipped("scales"):
        assert any(point.is_of(row) for point in planned)
        action, u = Family(row["action"], row["tadpole"]).action(), (row["u_s"], row["u_t"])
        theory = CoupledAction(action, Coupling(row["beta"], row["chi"], False, False))
        place = place_of(theory, u, one_loop_eta(theory.at(u), (), None))
        assert [row[key] for key in Place._fields] == pytest.approx(list(place), abs=2e-6)


def test_each_run_follows_from_the_others_within_the_errors():
    surfaces = Surfaces(read_shipped("scales"))
    for process in (surfaces.of_w0, surfaces.of_xi):
        pulls = process.pulls_of_each_left_out()
        assert np.sqrt(np.mean(pulls**2)) == pytest.approx(1, abs=0.25)
        assert np.abs(pulls).max() < 3.5


def test_an_action_without_runs_gets_an_error_that_covers_them():
    rows, pulls = read_shipped("scales"), []
    for name in {row["action"] for row in rows}:
        others = Surfaces([row for row in rows if row["action"] != name])
        for row in (row for row in rows if row["action"] == name):
            place = Place(*(row[key] for key in Place._fields[:5]))
            w0 = others.log_w0(place, row["yardstick"])
            xi = others.log_xi(place, math.log(row["w0"]), row["yardstick"])
            for (value, error), key in ((w0, "w0"), (xi, "xi_r"))[: 1 + bool(row["xi_r_err"])]:
                own = row[f"{key}_err"] / row[key]
                pulls.append((value - math.log(row[key])) / math.hypot(error, own))
    assert 0.4 < np.sqrt(np.mean(np.square(pulls))) < 1.3 and np.abs(pulls).max() < 3.5


@pytest.mark.parametrize(
    ("action", "tadpole", "chi"),
    [("wilson", "none", 1), ("wilson", "landau", 2), ("morningstar-peardon", "plaquette", 3)],
)
def test_the_spacing_goes_on_without_a_jump_past_the_table_with_a_growing_error(
    action, tadpole, chi
):
    betas = np.linspace(5.8, 7.4, 17).tolist()
    found = tadcli.predict(action, tadpole=tadpole, beta=betas, chi=chi)
    logs, errors = np.transpose([(math.log(it.mean), it.sdev / it.mean) for it in found.w0_over_a])
    slopes = np.diff(logs) / 0.1
    # At one loop the slope is 4π²/33 = 1.2, and at the crossover nearly twice that.
    assert np.all((slopes > 0.9) & (slopes < 2.4))
    assert errors[0] < errors[-1] < 0.3
    ratios = [it.mean / chi for it in found.xi_r]
    assert chi == 1 or 1 < ratios[-1] < ratios[0]


@pytest.mark.parametrize(("beta", "xi"), [(5.7, 2), (5.8, 4), (6.1, 3), (6.3, 6), (8, 3)])
def test_the_anisotropy_is_klassens_within_the_difference_of_the_definitions(beta, xi):
    """His is from Wilson loops, and is good to 1%. The flow's differs as the spacing squared."""
    h = np.polyval([1.002503, 0.391, 1.4713, -0.19231], xi)
    h /= np.polyval([1, 0.26287, 1.59008, -0.18224], xi)
    g2 = 6 / beta
    chi = xi / (1 + (1 - 1 / xi) * h / 6 * g2 * (1 - 0.55055 * g2) / (1 - 0.7781 * g2))
    found = tadcli.predict("wilson", tadpole="none", beta=beta, chi=chi)
    allowed = math.hypot(0.01, found.xi_r.sdev / xi, 0.03 * (found.a_fm.mean / 0.2) ** 2)
    assert abs(found.xi_r.mean / xi - 1) < 2 * allowed


@pytest.mark.parametrize(
    ("action", "beta", "x", "terms"),
    [("iwasaki", 2.4, -0.6, (0.6041, -1.0056, -2.1281)), ("iwasaki", 3, 0, (-2.1281,))]
    + [("dbw2", 1 + x, x, (-19.8509, -0.802, -2.3179, -1.6007)) for x in (-0.15, 0)],
)
def test_the_spacings_of_iwasaki_and_dbw2_are_those_of_r0(action, beta, x, terms):
    """log a/r0 of hep-lat/0309017. The two yardsticks differ by a few per cent."""
    w0 = tadcli.predict(action, tadpole="none", beta=beta).w0_over_a
    miss = math.log(w0.mean / 0.341) + np.polyval(terms, x)
    assert abs(miss) < 3 * math.hypot(w0.sdev / w0.mean, 0.02)


@pytest.mark.parametrize(
    ("action", "keys", "w0"),
    [
        # r0/a of hep-ph/0502212, with w0/r0 = 0.341.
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


@pytest.mark.parametrize(("beta", "r0"), [(5.7, 2.922), (5.8, 3.673)])
def test_near_the_crossover_w0_is_a_few_per_cent_below_its_continuum_share_of_r0(beta, r0):
    """A lattice artefact: test_published_scales.py measures both on one ensemble."""
    assert 0.95 < tadcli.predict("wilson", beta=beta).w0_over_a.mean / (0.341 * r0) < 0.99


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
