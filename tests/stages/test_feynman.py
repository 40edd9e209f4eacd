"""`tadcli feynman`: counts, values and the saved rules."""

import numpy as np
import pytest

from tadcli.card import read_card
from tadcli.errors import InputError
from tadcli.perturbation.rules import Rules
from tadcli.perturbation.rules.vertices import Vertex
from tadcli.stages import feynman
from tadcli.stages.common.job import Job
from tadcli.storage.rules import load_rules
from tadcli.theory.actions import named_action

MOMENTA = [[0.1, 0.2, 0.3, 0.4], [0.5, -0.7, 0, 0], [-0.6, 0.5, -0.3, -0.4]]


def run(folder, **keys):
    settings = [f"feynman.{key}={value}" for key, value in keys.items()]
    return feynman.run(read_card(None, ["action.name=wilson", *settings]), Job(folder)).rows


def test_the_saved_file_holds_the_rules_that_were_counted(tadcli):
    card = tadcli.card('[action]\nname = "symanzik"\nchi = 2\n[feynman]\norder = 6\n')
    rows = tadcli.rows("feynman", card)
    assert {row["vertex"] for row in rows} == {"gluon", "ghost", "measure", "counterterm-s"}
    saved = load_rules(tadcli.folder / rows[0]["file"])
    assert saved["action"]["chi"] == 2
    (six,) = (
        each for each in saved["vertices"] if each["vertex"] == "gluon" and each["gluons"] == 6
    )
    vertex = Vertex(
        np.array(six["coefficients"]), np.array(six["directions"]) - 1, np.array(six["sites"])
    )
    momenta = np.array(MOMENTA * 2)
    expected = Rules(named_action("symanzik", 2)).gluon(6).colour_ordered(momenta)
    np.testing.assert_array_equal(vertex.colour_ordered(momenta), expected)
    assert len(vertex) == six["terms"] < six["unmerged"]


def test_the_table_shows_counts_and_values(tadcli):
    card = tadcli.card(
        '[action]\nname = "wilson"\n[feynman]\nmomenta = [3.141592653589793, 0, 0, 0]'
    )
    printed = tadcli.run("feynman", card).stdout
    assert "before merging" in printed
    assert ["1", "2", "2", "0.25", "0"] in [line.split() for line in printed.splitlines()]


def test_feynman_gauge_propagator_is_diagonal(tmp_path):
    rows = run(tmp_path, momenta=MOMENTA[0], gauge=1)
    assert [row["directions"] for row in rows] == ["1 1", "2 2", "3 3", "4 4"]
    assert rows[0]["real"] == pytest.approx(1 / np.sum((2 * np.sin(np.array(MOMENTA[0]) / 2)) ** 2))


def test_three_gluon_vertex_has_its_textbook_form(tmp_path):
    (row,) = run(tmp_path, momenta=MOMENTA, directions=[1, 1, 2], generators=[1, 2, 3])
    p, q, r = np.array(MOMENTA)
    assert row["real"] == 0
    assert abs(row["imaginary"]) == pytest.approx(2 * np.sin((p - q)[1] / 2) * np.cos(r[0] / 2))


def test_a_twisted_vertex_needs_sectors_that_add_up_and_do_not_commute(tmp_path):
    assert run(tmp_path, momenta=MOMENTA, sectors=[[1, 0], [0, 1], [-1, -1]])
    assert not run(tmp_path, momenta=MOMENTA, sectors=[[1, 0], [0, 1], [1, 1]])
    assert not run(tmp_path, momenta=MOMENTA, sectors=[[1, 0], [1, 0], [1, 0]])


def test_ghost_and_measure_vertices_are_evaluated(tmp_path):
    assert len(run(tmp_path, momenta=MOMENTA, vertex="ghost")) == 4
    opposite = [[1, 0, 0, 0], [-1, 0, 0, 0]]
    (row,) = run(tmp_path, momenta=opposite, vertex="measure", generators=[8, 8], directions=[4, 4])
    assert row["real"] == pytest.approx(3 / 12)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"momenta": [0, 0, 0, 0]}, "pole at zero momentum"),
        ({"momenta": MOMENTA[:2]}, "must add up to zero"),
        ({"momenta": [1, 2, 3]}, "four components"),
        ({"momenta": MOMENTA, "directions": [1, 2]}, "2 directions for 3 gluons"),
        ({"momenta": MOMENTA, "generators": [1, 2, 9]}, "has only 1 to 8"),
        ({"momenta": MOMENTA, "sectors": [[1, 0], [2, 0], [3, 0]]}, "is not a sector"),
        ({"momenta": MOMENTA[:2], "vertex": "ghost"}, "at least one gluon"),
        ({"directions": [1]}, "no momenta"),
        ({"order": 9}, "at most 8"),
    ],
)
def test_wrong_legs_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, **keys)
