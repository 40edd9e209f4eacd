import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tadcli.errors import InputError
from tadcli.theory import tadpole
from tadcli.theory.actions import BUILT_IN, Orbit, custom_action, named_action
from tadcli.theory.paths import rectangle, temporal_links
from tadcli.theory.twist import Twist

factors = st.floats(0.5, 1.0)
couplings = st.floats(0.5, 10.0)
each_action = pytest.mark.parametrize("name", BUILT_IN)


def test_the_papers_action():
    weights = dict(named_action("symanzik", chi=2).weighted(u_s=0.8, u_t=0.9))
    assert len(weights) == 6 + 9
    assert weights[rectangle(1, 2)] == pytest.approx(5 / 3 / 2)
    assert weights[rectangle(1, 4)] == pytest.approx(4 / 3 * 2)
    assert weights[rectangle(1, 2, 2)] == pytest.approx(-1 / 12 / 2 / 0.8**2)
    assert weights[rectangle(1, 4, 2)] == pytest.approx(-1 / 12 * 2 / 0.8**2)
    assert max(map(temporal_links, weights)) == 2


@pytest.mark.parametrize("name", ["wilson", "symanzik", "luscher-weisz", "iwasaki", "dbw2"])
@given(beta0=couplings, chi0=couplings, u_s=factors, u_t=factors)
def test_rescaling_is_dividing_each_link_by_its_factor(name, beta0, chi0, u_s, u_t):
    beta, chi = tadpole.rescaled(beta0, chi0, u_s, u_t)
    assert tadpole.bare(beta, chi, u_s, u_t) == pytest.approx((beta0, chi0))
    bare = named_action(name, chi0, tadpole="none").weighted(u_s, u_t)
    for (path, c0), (_, c) in zip(bare, named_action(name, chi).weighted(u_s, u_t), strict=True):
        n_t = temporal_links(path)
        assert beta * c == pytest.approx(beta0 * c0 / (u_s ** (len(path) - n_t) * u_t**n_t))


@each_action
def test_the_counterterm_is_the_derivative_of_the_weights(name):
    action, d_s, d_t, g2 = named_action(name, chi=3), -0.11, -0.02, 1e-5
    above, below = (dict(action.weighted(1 + d_s * g, 1 + d_t * g)) for g in (g2, -g2))
    slopes = {path: (above[path] - below[path]) / (2 * g2) for path in above}
    changed = {path: slope for path, slope in slopes.items() if slope}
    assert dict(action.counterterm(d_s, d_t)) == pytest.approx(changed, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "scheme", "left"),
    [
        ("wilson", "landau", (False, False)),
        ("symanzik", "plaquette", (True, False)),
        ("iwasaki", "landau", (True, True)),
        ("iwasaki", "none", (False, False)),
    ],
)
def test_factors_left(name, scheme, left):
    assert named_action(name, tadpole=scheme).factors_left == left


@given(factors, factors)
def test_plaquette_factors_invert_the_mean_field_plaquettes(u_s, u_t):
    assert tadpole.plaquette_factors(u_s**4, u_s**2 * u_t**2) == pytest.approx((u_s, u_t))


def test_a_custom_action_does_not_depend_on_how_it_is_listed():
    halves = [Orbit((-4, 3, 4, -3), 0.5), Orbit(rectangle(2, 1), 0.5)]
    cancelling = [Orbit(rectangle(1, 2, 2), 0.25), Orbit(rectangle(3, 4, 1, 2), -0.25)]
    assert custom_action(cancelling + halves).loops == named_action("wilson").loops


def test_the_description_is_json_and_tells_actions_apart():
    actions = [
        *map(named_action, BUILT_IN),
        named_action("wilson", chi=2),
        named_action("wilson", colours=2),
        named_action("wilson", tadpole="none"),
    ]
    assert len({json.dumps(action.describe()) for action in actions}) == len(actions)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"name": "wilsom"}, "not a built-in action"),
        *(({"chi": chi}, "not an anisotropy") for chi in (0, -1, math.nan, math.inf)),
        ({"colours": 1}, "colours = 1"),
        ({"tadpole": "mean"}, "tadpole = 'mean'"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(InputError, match=cause):
        named_action(**{"name": "wilson"} | arguments)


@pytest.mark.parametrize(
    ("orbits", "cause"),
    [
        ([Orbit(rectangle(1, 2), 1), Orbit((1, 2), 1)], r"Loop 2, \[1, 2\], is not closed"),
        ([Orbit(rectangle(1, 2), math.nan)], "coefficient nan"),
        ([Orbit(rectangle(1, 2), 0)], "no loop"),
        (
            [Orbit((1,) * n + (2, 2, 3, 4) + (-1,) * n + (-2, -3, -2, -4), 1) for n in range(1, 7)],
            "more than 1024 loops",
        ),
    ],
)
def test_bad_loops(orbits, cause):
    with pytest.raises(InputError, match=cause):
        custom_action(orbits)


@pytest.mark.parametrize(
    "call",
    [
        lambda: custom_action([Orbit(rectangle(1, 2), 1.0, "Spatial")]),
        lambda: named_action("wilson", colours=2.5),
        lambda: named_action("symanzik").weighted(0.0),
        lambda: named_action("symanzik").weighted(math.nan),
        lambda: Twist(4, 1),
    ],
)
def test_a_meaningless_argument_is_refused(call):
    with pytest.raises(InputError):
        call()
