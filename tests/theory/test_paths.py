import pytest
from hypothesis import given
from hypothesis import strategies as st

from tadcli.theory import paths
from tadcli.theory.paths import ORIGIN, Link, rectangle

walks = st.lists(st.sampled_from([1, 2, 3, 4, -1, -2, -3, -4]), min_size=1, max_size=6).map(tuple)
closed = walks.map(lambda walk: walk + tuple(-direction for direction in walk))
elements = st.sampled_from(paths.point_group("hypercubic"))


def test_a_backward_step_walks_the_link_that_ends_here():
    assert paths.links(rectangle(1, 4)) == [
        Link((0, 0, 0, 0), 0, 1),
        Link((1, 0, 0, 0), 3, 1),
        Link((0, 0, 0, 1), 0, -1),
        Link((0, 0, 0, 0), 3, -1),
    ]


@given(walks)
def test_the_way_back_walks_the_same_links(walk):
    back = paths.links(paths.reverse(walk), paths.displacement(walk))
    assert [link._replace(sign=-link.sign) for link in reversed(back)] == paths.links(walk)


@pytest.mark.parametrize(
    ("loops", "expected"),
    [
        ([rectangle(1, 4, 3, 2)], (3, 0, 0, 2)),
        ([rectangle(-1, -4, 3, 2), rectangle(1, 2, 2)], (3, 1, 0, 2)),
        ([(1, 2, -1, -1, -2, 3, 1, -3)], (2, 1, 1, 0)),
        ([(4,)], (0, 0, 0, 0)),
        ([], (0, 0, 0, 0)),
    ],
)
def test_reach_is_the_width_of_the_widest_loop(loops, expected):
    assert paths.reach(loops) == expected


@given(closed)
def test_a_loop_has_one_name_from_every_start_and_in_both_orientations(loop):
    variants = [*paths.rotations(loop), *paths.rotations(paths.reverse(loop))]
    (name,) = set(map(paths.canonical, variants))
    assert name in variants and paths.displacement(name) == ORIGIN


@pytest.mark.parametrize(("images", "order"), [("hypercubic", 384), ("spatial", 96), ("none", 1)])
def test_point_groups_are_groups(images, order):
    group = set(paths.point_group(images))
    assert len(group) == order
    for element in sorted(group)[::17]:
        assert {paths.transformed(other, element) for other in group} == group


@given(closed, elements)
def test_an_image_has_the_same_images(loop, element):
    image = paths.transformed(loop, element)
    assert paths.distinct_images(image, "hypercubic") == paths.distinct_images(loop, "hypercubic")


@pytest.mark.parametrize(
    ("loop", "images", "count"),
    [
        (rectangle(1, 2), "hypercubic", 6),
        (rectangle(1, 2), "spatial", 3),
        (rectangle(1, 2, 2), "hypercubic", 12),
        (rectangle(1, 4, 2), "spatial", 3),
        ((1, 2, 3, -1, -2, -3), "hypercubic", 16),
        ((1, 2, -1, 3, -2, -3), "hypercubic", 48),
        (rectangle(1, 2, 2), "none", 1),
    ],
)
def test_loops_per_site(loop, images, count):
    assert len(paths.distinct_images(loop, images)) == count


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ((), "is empty"),
        ((0, 1, 0, -1), "direction 0"),
        ((5, 1, -5, -1), "direction 5"),
        ((1, 2, -1), "ends at (0, 1, 0, 0)"),
        ((1, 2, -2, -1), "straight back"),
        ((3, 1, 2, -1, -2, -3), "straight back"),
    ],
)
def test_faults(path, cause):
    assert cause in paths.fault(path)
