import numpy as np
import pytest

from tadcli.errors import InputError
from tadcli.theory import quadratic
from tadcli.theory.actions import BUILT_IN, Orbit, custom_action, named_action
from tadcli.theory.paths import rectangle

MOMENTA = np.random.default_rng(1).uniform(-np.pi, np.pi, (20, 4))
each_action = pytest.mark.parametrize("name", BUILT_IN)


def with_rectangles(c1):
    return custom_action([Orbit(rectangle(1, 2), 1 - 8 * c1), Orbit(rectangle(1, 2, 2), c1)])


@each_action
def test_the_form_is_hermitian_and_gauge_invariant(name):
    form = quadratic.quadratic_form(named_action(name, chi=2.5).weighted(0.8, 0.9), MOMENTA)
    assert np.allclose(form, form.conj().swapaxes(1, 2), rtol=0, atol=1e-12)
    assert abs(form @ (np.exp(1j * MOMENTA) - 1)[..., None]).max() < 1e-12


def test_wilsons_form_is_the_transverse_projector():
    chi = 3.0
    f, e = quadratic.direction_weights(chi), np.exp(1j * MOMENTA) - 1
    khat2 = (f * abs(e) ** 2).sum(axis=1)
    expected = khat2[:, None, None] * np.diag(f) - np.einsum("km,kn->kmn", f * e, f * e.conj())
    form = quadratic.quadratic_form(named_action("wilson", chi).weighted(), MOMENTA)
    assert np.allclose(form, chi * expected, rtol=0, atol=1e-12)


@each_action
@pytest.mark.parametrize("chi", [0.25, 8.0])
def test_built_in_actions_are_positive_and_normalised(name, chi):
    action = named_action(name, chi)
    quadratic.require_positive(action.weighted(), chi)
    assert np.allclose(quadratic.continuum_normalisation(action), np.eye(6), rtol=0, atol=1e-12)
    assert quadratic.normalisation_warning(action) is None


def test_a_wrong_normalisation_is_named():
    doubled = custom_action([Orbit(rectangle(1, 2), 2.0)])
    assert "12: 2, 13: 2" in quadratic.normalisation_warning(doubled)
    skew = custom_action([Orbit(rectangle(1, 2), 1), Orbit((1, 2, 3, -1, -2, -3), 0.1, "none")])
    assert "mixes planes" in quadratic.normalisation_warning(skew)


def test_positivity_ends_where_the_form_changes_sign():
    # Each plane weighs 1 − c1 (k̂_μ² + k̂_ν²), and k̂² reaches 4.
    quadratic.require_positive(with_rectangles(0.124).weighted(), 1.0)
    with pytest.raises(InputError, match="not positive at the momentum"):
        quadratic.require_positive(with_rectangles(0.126).weighted(), 1.0)


@pytest.mark.parametrize(
    "orbit", [Orbit(rectangle(1, 2), 1, "spatial"), Orbit(rectangle(1, 2, 2, 2), 1)]
)
def test_a_flat_direction_is_refused(orbit):
    with pytest.raises(InputError, match="not positive"):
        quadratic.require_positive(custom_action([orbit]).weighted(), 1.0)


@pytest.mark.parametrize("chi", [1e-320, 1e-200, 1e200])
def test_weights_that_overflow_are_refused(chi):
    with pytest.raises(InputError, match="beyond double precision"):
        quadratic.require_positive(named_action("wilson", chi).weighted(), chi)


def test_wilsons_stiffest_mode_is_at_the_corner_of_the_zone():
    assert quadratic.largest_eigenvalue(named_action("wilson").weighted()) == pytest.approx(16)
