from itertools import product

import numpy as np
import pytest

from tadcli.card import read_card
from tadcli.gauge.centre_search import best_centre, follow_best_sector, ranked_sectors
from tadcli.gauge.landau import LandauGauge, Settings
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.simulation.heatbath import Heatbath
from tadcli.stages import evolve, gaugefix
from tadcli.stages.common.job import Job
from tadcli.storage.fields import FieldInfo, write_field
from tadcli.theory.actions import named_action
from tadcli.theory.twist import Twist

SIZE = (4, 4, 4, 4)


def weak_field(twist, beta=30.0):
    field = GaugeField(Layout(SIZE, Twist(twist)))
    heatbath = Heatbath(field, named_action("wilson").weighted(), beta, 2, key=1)
    for number in range(10):
        heatbath.update(number)
    return field


def turn(field, centre):
    """Multiply a slice of links along each axis by a centre element."""
    links = np.array(list(field.timeslices()))
    for axis, power in enumerate(centre):
        np.moveaxis(links, 3 - axis, 0)[0, ..., axis, :, :] *= np.exp(2j * np.pi * power / 3)
    field.load(links.__getitem__)
    return links


@pytest.mark.parametrize(
    ("twist", "centre"), [(4, (0, 0, 1, 2)), (3, (0, 0, 2, 0)), (0, (1, 0, 2, 1))]
)
def test_the_best_sector_does_not_depend_on_the_fields_own(twist, centre):
    field = weak_field(twist)
    gauge = LandauGauge(field, 1.0, Settings(tolerance=1e-9))
    before = gauge.fix(best_centre(gauge, field.layout.twist))[0].link
    turn(field, centre)
    assert gauge.fix()[0].link < before - 0.005
    assert gauge.fix(best_centre(gauge, field.layout.twist))[0].link == pytest.approx(
        before, abs=1e-6
    )


def test_every_twisted_sector_is_tried():
    field = weak_field(4)
    ranked = ranked_sectors(LandauGauge(field, 1.0, Settings(tolerance=1e-6)), field.layout.twist)
    assert {centre for centre, _ in ranked} == {(0, 0, *k) for k in product(range(3), repeat=2)}
    assert ranked[0][0] == (0, 0, 0, 0)


def test_a_clear_sector_is_followed_until_the_field_leaves_it(monkeypatch):
    field, memory, fixings = weak_field(4), {}, []
    gauge = LandauGauge(field, 1.0, Settings(tolerance=1e-9))
    fix = gauge.fix
    monkeypatch.setattr(gauge, "fix", lambda *given: fixings.append(given) or fix(*given))
    links = [follow_best_sector(gauge, field.layout, 1.0, memory).link for _ in range(2)]
    assert len(fixings) == 9 + 1
    turn(field, (0, 0, 1, 0))
    links.append(follow_best_sector(gauge, field.layout, 1.0, memory).link)
    assert (memory["centre"], links) == ([0, 0, 1, 0], pytest.approx([links[0]] * 3, abs=1e-6))


@pytest.mark.filterwarnings("ignore")
def test_both_commands_undo_a_foreign_sector(tmp_path):
    field, path = weak_field(4), tmp_path / "turned.h5"
    vacuums = LandauGauge(field).fix()[0].link
    write_field(path, "tadcli", FieldInfo(SIZE, 3, 4), turn(field, (0, 0, 2, 1)))
    settings = ["action.name=wilson", "lattice.size=4x4x4x4", "gaugefix.centre=best"]
    (fixed,) = gaugefix.run(read_card(None, settings), Job(tmp_path, 1), [path]).rows
    assert fixed["link_trace"] == pytest.approx(vacuums, abs=1e-7)
    settings += ["evolve.beta=30", "evolve.thermalise=0", "evolve.measurements=5"]
    settings += ["evolve.measure=link", f"evolve.start_file={path}"]
    (chain,) = evolve.run(read_card(None, settings), Job(tmp_path, 1)).rows
    assert chain["u0"] == pytest.approx(vacuums, abs=1.5e-3)


@pytest.mark.filterwarnings("ignore")
def test_a_sector_that_did_not_converge_is_not_passed_over(tmp_path):
    # On a rough field the highest sector need not be the quickest to reach.
    for beta in (5.0, 5.1, 5.2, 5.3):
        field, path = weak_field(4, beta), tmp_path / "rough.h5"
        (_, best), *others = ranked_sectors(LandauGauge(field), field.layout.twist)
        if (limit := min(fixed.iterations for _, fixed in others)) < best.iterations - 2:
            break
    assert limit < best.iterations
    write_field(path, "tadcli", FieldInfo(SIZE, 3, 4), field.timeslices())

    hurried, memory = LandauGauge(field, 1.0, Settings(max_iterations=limit)), {}
    assert not follow_best_sector(hurried, field.layout, 1.0, memory).converged
    assert not memory

    def fix(*settings):
        card = read_card(None, ["action.name=wilson", "gaugefix.centre=best", *settings])
        return gaugefix.run(card, Job(tmp_path, 1), [path])

    (failure,) = fix(f"gaugefix.max_iterations={limit}").failures
    assert "did not reach Landau gauge in the centre sector" in failure
    assert fix().rows[0]["link_trace"] == pytest.approx(best.link, abs=1e-7)
