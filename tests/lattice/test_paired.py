"""Sixteen lanes in single precision, against eight in double."""

import numpy as np
import pytest

from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout, halo_reach
from tadcli.observables.loops import PLAQUETTES, RECTANGLES, LoopMeter
from tadcli.simulation.heatbath import Heatbath
from tadcli.simulation.updates import Algorithm, Weight
from tadcli.statistics.autocorrelation import estimate
from tadcli.theory.actions import named_action
from tadcli.theory.twist import Twist

LOOPS = named_action("luscher-weisz", 1.5).weighted()


def field(size, twist, paired, threads=1):
    layout = Layout(size, Twist(twist, 3), halo_reach(LOOPS), threads=threads, paired=paired)
    return GaugeField(layout)


def loops_of(each):
    return LoopMeter(each.layout, {**PLAQUETTES, **RECTANGLES, "action": LOOPS})(each)


@pytest.mark.parametrize(
    ("size", "twist"), [((4, 4, 4, 4), 4), ((4, 6, 8, 6), 3), ((6, 4, 4, 8), 0)]
)
def test_loops_agree_and_overrelaxation_keeps_the_action(size, twist):
    paired, plain = field(size, twist, True), field(size, twist, False)
    assert loops_of(paired) == pytest.approx(loops_of(plain), rel=1e-6)
    heatbath = Heatbath(paired, LOOPS, 5.0, 0, key=1)
    heatbath.update(0)
    plain.copy_from(paired)
    before = loops_of(plain)
    assert before["plaquette_ss"] < 0.9
    assert loops_of(paired) == pytest.approx(before, rel=2e-6)
    heatbath.sweep()
    assert loops_of(paired)["action"] == pytest.approx(before["action"], rel=2e-6)
    assert loops_of(paired)["plaquette_ss"] != pytest.approx(before["plaquette_ss"], rel=1e-5)


def test_the_halves_of_time_have_their_own_random_numbers():
    paired = field((4, 4, 4, 8), 0, True)
    Heatbath(paired, LOOPS, 5.0, 0, key=1).update(0)
    timeslices = list(paired.timeslices())
    assert np.abs(timeslices[1] - timeslices[5]).mean() > 0.05


def test_threads_give_the_same_bits():
    fields = [field((8, 8, 8, 24), 4, True, threads) for threads in (1, 3)]
    for each in fields:
        Heatbath(each, LOOPS, 5.0, 1, key=2).update(0)
    assert fields[0].sha256() == fields[1].sha256()


@pytest.mark.slow
def test_both_precisions_give_one_plaquette():
    means = []
    for paired in (False, True):
        each, history = field((6, 6, 6, 6), 4, paired), []
        heatbath, meter = Heatbath(each, LOOPS, 8.0, 1, key=3), LoopMeter(each.layout, PLAQUETTES)
        for number in range(5000):
            heatbath.update(number)
            each.reunitarise()
            history.append(meter(each)["plaquette_st"])
        means.append(estimate(history[100:]))
    assert abs(means[0].value - means[1].value) < 3.5 * np.hypot(means[0].error, means[1].error)


def test_the_single_heatbath_keeps_the_field_in_the_group_and_no_state_of_its_own():
    def updated(plain, numbers):
        update = Algorithm("single-heatbath").start(plain, Weight(LOOPS, 5.0), 3, {})
        list(map(update.update, numbers))
        return plain

    whole = updated(field((4, 4, 4, 6), 4, False), range(3))
    resumed = updated(updated(field((4, 4, 4, 6), 4, False), range(2)), [2])
    assert whole.sha256() == resumed.sha256()
    assert whole.reunitarise() < 1e-14 and 0.5 < loops_of(whole)["plaquette_ss"] < 0.8
