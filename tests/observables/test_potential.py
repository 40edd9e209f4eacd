import numpy as np
import pytest
from plain_fields import as_array, from_array, gauge_transformed, loop_total, warm

from tadcli.observables.meters import Conditions, MeterSettings
from tadcli.observables.potential.observable import Potential
from tadcli.observables.potential.sommer import force_distances
from tadcli.observables.summary import Ensemble
from tadcli.observables.wilson_loops import WilsonLoopMeter
from tadcli.theory.actions import named_action
from tadcli.theory.paths import rectangle

WILSON = named_action("wilson").weighted()


@pytest.mark.parametrize(
    ("twist", "colours"),
    [(0, 3), (2, 3), (4, 3), *(pytest.param(4, n, marks=pytest.mark.slow) for n in (2, 4))],
)
def test_wilson_loops_agree_with_explicit_products(twist, colours):
    field = warm((4, 4, 6, 4), twist, colours)
    meter, array = WilsonLoopMeter(field.layout), as_array(field)

    def mean(planes, r, t):
        loops = [(rectangle(*plane, r, t), 1 / len(planes)) for plane in planes]
        return pytest.approx(loop_total(array, loops, twist) / colours / 384, abs=1e-14)

    temporal, spatial = meter.temporal(field.links, 3, 3), meter.spatial(field.links, 3)
    for r, t in ((1, 1), (3, 2), (2, 3)):
        assert temporal[r - 1, t - 1] == mean([(1, 4), (2, 4), (3, 4)], r, t)
    assert spatial[2, 1] == mean([(a, b) for a in (1, 2, 3) for b in (1, 2, 3) if a != b], 3, 2)


def test_smeared_loops_are_gauge_invariant_and_larger():
    field = warm((4, 4, 4, 4), 4)
    before, other = field.sha256(), from_array(gauge_transformed(as_array(field))[0], 4)
    found, again = (Potential(it, MeterSettings())(Conditions()) for it in (field, other))
    np.testing.assert_allclose(found["smeared_loops"], again["smeared_loops"], atol=1e-13)
    assert found["smeared_loops"][0][1][1] > found["sideways_st"][1][1]
    assert field.sha256() == before


def test_the_force_is_placed_at_its_tree_level_distance():
    # Necco and Sommer, hep-lat/0108008.
    assert force_distances(WILSON, 4) == pytest.approx([1.358, 2.277, 3.312, 4.359], abs=1e-3)
    improved = force_distances(named_action("symanzik", 3.0).weighted(), 8)
    coulomb = np.sqrt(np.arange(1, 9) * np.arange(2, 10))
    assert (abs(improved - coulomb) < abs(force_distances(WILSON, 8) - coulomb) / 3)[2:].all()


@pytest.mark.parametrize("xi", [1.0, 3.4])
def test_r0_and_the_anisotropy_of_a_cornell_potential_lie_within_their_errors(xi):
    r0, charge, rng = 3.6, 0.26, np.random.default_rng(3)
    tension, r, t = (1.65 - charge) / r0**2, np.arange(1, 6)[:, None], np.arange(1, 21) / xi
    potential = 0.5 + np.cumsum([0, *(tension + charge / force_distances(WILSON, 4) ** 2)])[:, None]
    smeared = np.exp(-potential * t) * (1 - 0.01 * r * (1 - np.exp(-4 / r0 * t)))

    def fields(table):
        return (table + 2e-4 * rng.normal(size=(60, *table.shape))).tolist()

    def small(second):
        return np.exp(-0.15 * r[:4] * second - 0.2 * (r[:4] + second))

    series = {
        "sideways_ss": small(r[:4, 0]),
        "sideways_st": small(t),
        "smeared_loops": smeared[None],
    }
    series = {key: fields(table) for key, table in series.items()}
    ensemble = Ensemble((10, 10, 10, 40), WILSON, xi == 1)
    found = Potential.summary(series, ensemble, MeterSettings()).columns
    for key, true in (("r0_over_a", r0), ("xi_r_potential", xi)):
        assert abs(found[key] - true) < 3 * found[f"{key}_err"] < 0.03 * true
