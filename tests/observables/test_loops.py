import hashlib

import numpy as np
import pytest
from plain_fields import (
    LOPSIDED,
    as_array,
    from_array,
    gauge_transformed,
    hot,
    loop_total,
    path_product,
    vacuum,
)

from tadcli.errors import InputError
from tadcli.lattice.layout import rank_grid
from tadcli.lattice.programs.assembler import assemble_sums
from tadcli.lattice.programs.products import site_derivatives
from tadcli.observables.loops import PLAQUETTES, RECTANGLES, LoopMeter
from tadcli.observables.polyakov import PolyakovMeter
from tadcli.theory.actions import BUILT_IN, named_action
from tadcli.theory.twist import TWISTS

SIZE = 4, 4, 6, 4
SUMS = PLAQUETTES | RECTANGLES | {"action": LOPSIDED.weighted()}


def test_timeslices_return_what_was_loaded_and_are_what_is_hashed():
    array = np.random.default_rng(1).normal(size=(4, 8, 6, 4, 4, 3, 6)).view(complex)
    field = from_array(array, 0)
    np.testing.assert_array_equal(as_array(field), array)
    assert field.sha256() == hashlib.sha256(array.tobytes()).hexdigest()


@pytest.mark.parametrize("colours", [2, 3, 4])
@pytest.mark.parametrize("twist", TWISTS)
def test_the_vacuum_has_zero_action_and_unit_lines(twist, colours):
    field = vacuum(SIZE, twist, colours)
    found = LoopMeter(field.layout, SUMS)(field)
    assert found == pytest.approx({name: sum(c for _, c in SUMS[name]) for name in SUMS}, abs=1e-13)
    for line in PolyakovMeter(field.layout)(field).values():
        assert line == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize(("twist", "colours"), [(0, 3), (2, 3), (3, 3), (4, 3), (4, 2), (4, 4)])
def test_loops_agree_with_explicit_twist_matrices_and_are_gauge_invariant(twist, colours):
    field = hot(SIZE, twist, colours)
    meter, array = LoopMeter(field.layout, SUMS), as_array(field)
    norm = colours * field.layout.volume
    expected = {name: loop_total(array, loops, twist) / norm for name, loops in SUMS.items()}
    assert meter(field) == pytest.approx(expected, abs=1e-14)
    assert meter(from_array(gauge_transformed(array)[0], twist)) == pytest.approx(
        expected, abs=1e-14
    )


@pytest.mark.parametrize("twist", TWISTS)
def test_polyakov_lines_are_closed_paths_of_the_periodic_links(twist):
    field = hot(SIZE, twist)
    for parameter, line in PolyakovMeter(field.layout)(field).items():
        path = tuple(d for d in parameter.directions for _ in range(SIZE[abs(d) - 1]))
        product = path_product(as_array(field), path, [np.eye(3)] * 4)
        assert line == pytest.approx(np.einsum("...ii", product).mean() / 3, abs=1e-14)


@pytest.mark.parametrize("action", [*map(named_action, BUILT_IN), LOPSIDED], ids=lambda a: a.name)
def test_the_force_needs_fewer_products_than_the_papers(action):
    link_times_staples = 4
    products = (
        assemble_sums(site_derivatives(action.weighted(0.9, 0.9))).products + link_times_staples
    )
    assert products <= sum(3 * (len(loop.path) - 1) for loop in action.loops)


def test_ranks_split_the_lattice_evenly_or_are_refused():
    assert rank_grid((4, 4, 4, 16), 2) == (1, 1, 1, 2)
    assert np.prod(rank_grid((32, 32, 32, 128), 512)) == 512
    with pytest.raises(InputError, match="cannot be split among 7 ranks"):
        rank_grid((2, 2, 2, 4), 7)
