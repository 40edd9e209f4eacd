import pytest

import tadcli
from tadcli.chains import running

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = {"spacing_precision": 0.03, "threads": 1}


@pytest.mark.parametrize(
    ("spacing", "lattice", "definition"),
    [
        (0.26, "6x6x6x6", "sideways potential"),
        pytest.param(0.2, "8x8x8x8", "wilson flow", marks=pytest.mark.slow),
    ],
)
def test_a_spacing_is_found_and_a_second_search_simulates_nothing(
    tmp_path, monkeypatch, spacing, lattice, definition
):
    keys = {"tadpole": "plaquette", "spacing": spacing, "out": tmp_path, "precision": 1e-3, **QUICK}
    found = tadcli.tune("wilson", **keys)
    assert found.a_fm.mean == pytest.approx(spacing, rel=1e-3)
    assert found.a_fm.sdev < 0.03 * spacing
    assert (found.lattice, found.xi_r_definition, found.chi0.mean) == (lattice, definition, 1)
    assert found.beta0_u_s_correlation > 0.9
    known = tadcli.predict("wilson", tadpole="plaquette", beta0=found.beta0).u0
    assert abs(found.u0.mean - known.mean) < 4 * (found.u_s_self_consistency + known.sdev)
    assert "Correlations" in repr(found)
    monkeypatch.setattr(running, "run_chains", None)
    assert tadcli.tune("wilson", **keys).result.rows == found.result.rows


@pytest.mark.slow
def test_the_couplings_of_a_published_anisotropic_ensemble_are_found():
    found = tadcli.tune("luscher-weisz", tadpole="none", spacing=0.17 / 0.89726, xi_r=2)
    for ours, theirs in ((found.beta, 0.6 * 6.9), (found.chi, 1.7943)):
        assert abs(ours.mean - theirs) < 3 * ours.sdev


@pytest.mark.slow
def test_the_scales_are_measured_on_a_tuned_action():
    found = tadcli.tune("wilson", tadpole="none", beta=5.7, measure=["flow", "potential"], **QUICK)
    assert abs(found.r0_over_a.mean - 2.922) < 3 * found.r0_over_a.sdev < 0.6
    assert found.a_fm_from == "w0"
