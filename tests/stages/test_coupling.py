"""`oneloop --observable coupling`, and α_V in the other commands."""

import numpy as np
import pytest

import tadcli
from tadcli.errors import InputError

PLAQUETTE_SCHEME = {"action": "wilson", "tadpole": "plaquette", "threads": 1}


def test_the_rows_and_tables_of_the_coupling(tmp_path):
    keys = {"observable": "coupling", "plaquette": 0.593678, "out": tmp_path}
    both = tadcli.oneloop(chi=[1, 2], tolerance=1e-4, **keys, **PLAQUETTE_SCHEME)
    isotropic, anisotropic = both
    assert isotropic.alpha_v.mean == pytest.approx(0.1519, abs=1e-4)
    # Lepage and Mackenzie's boosted coupling absorbs 1/3 of 0.468.
    assert isotropic.shift_bare.mean == pytest.approx(0.4682 - 1 / 3, abs=1e-4)
    assert anisotropic.lambda_ratio is anisotropic.q_star is None
    difference = anisotropic.eta1_bare - anisotropic.eta1 - anisotropic.d_s + anisotropic.d_t
    assert abs(difference.mean) < 1e-12 and abs(anisotropic.eta1_bare.mean) < 0.03
    assert "28.809" in repr(both) and "0.152(14)" in repr(both) and r"\alpha" in both.latex()


@pytest.mark.parametrize(
    ("stage", "keys", "message"),
    [
        (tadcli.twoloop, {"observable": "coupling"}, "one loop only"),
        (tadcli.oneloop, {"observable": "couplings"}, '"coupling"'),
        (tadcli.oneloop, {"observable": "coupling", "size": [4] * 4}, "depend on a volume"),
        (tadcli.oneloop, {"observable": "coupling", "method": "modes"}, "gives the link"),
        (tadcli.oneloop, {"observable": "coupling", "chi": 2, "plaquette": 0.6}, "like space"),
        (tadcli.oneloop, {"observable": "coupling", "plaquette": 1.78}, "plaquette"),
        (tadcli.oneloop, {"plaquette": 0.6}, 'only observable = "coupling"'),
    ],
)
def test_what_makes_no_sense_is_refused(stage, keys, message):
    with pytest.raises(InputError, match=message):
        stage("wilson", **keys)


def test_predict_has_alpha_v_where_it_knows_the_plaquette():
    found = tadcli.predict(beta=6.0, **PLAQUETTE_SCHEME)
    assert found.alpha_v.mean == pytest.approx(0.1519, abs=3e-4) and "α_V" in repr(found)
    assert found.a_lambda.mean * 5.37 == pytest.approx(0.62, abs=0.05)
    assert tadcli.predict("iwasaki", tadpole="none", beta=2.6).alpha_v is None
    assert "alpha_v" not in tadcli.predict(beta=6.0, chi=2, **PLAQUETTE_SCHEME).columns


@pytest.mark.filterwarnings("ignore:.*deconfined")
def test_measure_has_alpha_v_only_for_an_action_that_was_stated():
    noise = np.random.default_rng(1).normal(0, 0.07, (4, 4, 4, 4, 4, 3, 3, 2)) @ [1, 1j]
    left, _, right = np.linalg.svd(np.eye(3) + noise)
    links = left @ right
    links /= np.linalg.det(links)[..., None, None] ** (1 / 3)
    keys = {"observables": "plaquette", "threads": 1}
    assert tadcli.measure(links, **keys).alpha_v is None
    found = tadcli.measure(links, action="wilson", **keys)
    alpha, plaquette = found.alpha_v.mean, found.result.rows[0]["plaquette"]
    assert 4 * np.pi / 3 * alpha * (1 - 1.19 * alpha) == pytest.approx(-np.log(plaquette), 1e-4)
    assert "α_V" in repr(found)


def test_twoloop_names_the_link_and_the_factors_apart():
    with pytest.warns(UserWarning, match='functional = "standard"'):
        found = tadcli.twoloop(
            size=[4] * 4, gaugefix={"functional": "standard"}, **PLAQUETTE_SCHEME
        )
    assert found.link_a2_s == found.a2_s != found.scheme_a2_s == found.u_a2_s
    assert "u_a2_s" in repr(found) and " a2_s" not in " ".join(repr(found).split())
