import numpy as np

from tadcli.statistics.smooth_curve import SmoothCurve


def test_its_errors_cover_a_curve_that_is_no_parabola_and_grow_outside():
    random, places, pulls = np.random.default_rng(1), np.linspace(1, 3, 7), []
    for _ in range(40):
        curve = SmoothCurve(places, random.normal(np.log(places), 1e-3), np.full(7, 1e-3))
        pulls += [(curve(x)[0] - np.log(x)) / curve(x)[1] for x in (1.2, 1.9, 2.5)]
    assert 0.5 < np.sqrt(np.mean(np.square(pulls))) < 1.3
    assert curve(1.9)[1] < 1.5e-3 < curve(3.3)[1] < curve(4)[1]


def test_an_error_that_all_points_share_does_not_average_out():
    places = np.linspace(0, 1, 20)
    own, shared = (SmoothCurve(places, places / 100, np.full(20, 1e-3), it) for it in (0, 0.9))
    assert own(0.5)[1] < 5e-4 < 9e-4 < shared(0.5)[1]
