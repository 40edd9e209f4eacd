import pytest

from tadcli.theory.actions import BUILT_IN, Orbit, custom_action, named_action
from tadcli.theory.symmetry import axis_permutations, mirror_axes

PLAQUETTES = Orbit((1, 2, -1, -2), 1.0)


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_actions_have_every_spatial_symmetry(name):
    loops = named_action(name, 1.7).weighted()
    assert mirror_axes(loops) == (True,) * 4
    assert len(axis_permutations(loops)) == 6


def test_a_heavier_plane_keeps_the_mirrors_and_one_swap():
    loops = custom_action([PLAQUETTES, Orbit((1, 2, -1, -2), 1e-9, "none")]).weighted()
    assert mirror_axes(loops) == (True,) * 4
    assert axis_permutations(loops) == [(0, 1, 2, 3), (1, 0, 2, 3)]


def test_one_chair_keeps_only_the_mirrors_that_it_has():
    chair = Orbit((1, 2, -1, 3, -2, -3), 0.1, "none")
    assert mirror_axes(custom_action([PLAQUETTES, chair]).weighted()) == (False, True, False, True)
