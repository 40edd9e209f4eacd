import pytest

import tadcli

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


def measured(folder, card, observables):
    (folder / "card.toml").write_text(
        card + 'start = "hot"\nsave_every = 1\nmeasure = "plaquette"\n'
    )
    place = {"card": folder / "card.toml", "out": folder / "out"}
    tadcli.evolve(**place)
    return tadcli.measure(**place, observables=observables, tolerance=1e-4)


def assert_agrees(ours, published, error, precision):
    assert ours.sdev < precision * published
    assert abs(ours.mean - published) < 3 * (ours.sdev**2 + error**2) ** 0.5


def test_t0_of_the_wilson_action(tmp_path):
    card = """
        action.name = "wilson"
        lattice = { size = [14, 14, 14, 14], twist = 0 }
        [evolve]
        beta = 5.96
        thermalise = 100
        interval = 12
        measurements = 20
    """
    assert_agrees(measured(tmp_path, card, "flow").t0_over_a2, 2.7854, 0.0062, 0.04)


def test_the_sideways_anisotropy_of_morningstar_and_peardon(tmp_path):
    card = """
        action = { name = "morningstar-peardon", chi0 = 5 }
        lattice = { size = [6, 6, 6, 30], twist = 0 }
        [evolve]
        beta0 = 2.4
        u_s = 0.7997
        thermalise = 100
        interval = 3
        measurements = 300
    """
    assert_agrees(measured(tmp_path, card, "potential").xi_r_potential, 4.767, 0.034, 0.03)


def test_r0_is_the_published_one_where_w0_is_below_its_continuum_share_of_it(
    tmp_path,
):
    card = """
        action.name = "wilson"
        lattice = { size = [10, 10, 10, 10], twist = 0 }
        [evolve]
        beta = 5.7
        algorithm = "single-heatbath"
        thermalise = 100
        interval = 4
        measurements = 200
    """
    found = measured(tmp_path, card, ["flow", "potential"])
    assert_agrees(found.r0_over_a, 2.922, 0.009, 0.02)
    assert found.w0_over_a.mean + 4 * found.w0_over_a.sdev < 0.341 * 2.922
