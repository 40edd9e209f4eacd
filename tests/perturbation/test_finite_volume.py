"""The exact sum on finite lattices: an independent calculation's values, and laws."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tadcli.errors import InputError
from tadcli.perturbation.columns import SELF_ENERGY
from tadcli.perturbation.exact import lattice_sum as pieces
from tadcli.perturbation.exact.diagrams import evaluate
from tadcli.perturbation.exact.lattice_sum import Lattice, LatticeSum
from tadcli.perturbation.series import mean_link, tadpole_factors, wilson_loop
from tadcli.theory import paths
from tadcli.theory.actions import Loop, Orbit, custom_action, named_action

ROWS = list(
    csv.DictReader((Path(__file__).parent / "reference/finite_volume.csv").read_text().splitlines())
)
LATTICES = [
    pytest.param(
        pair,
        id="-".join(pair[0][key] for key in ("action", "colours", "size", "twist")),
        marks=[pytest.mark.slow] * pair[0]["size"].startswith("8"),
    )
    for pair in zip(ROWS[::2], ROWS[1::2], strict=True)
]
SMALL = Lattice((4, 2, 4, 6), 3)


@pytest.mark.parametrize("rows", LATTICES)
def test_each_diagram_matches_the_reference(rows):
    case = rows[0]
    action = named_action(case["action"], float(case["chi"]), int(case["colours"]))
    link = mean_link(action, Lattice(case["size"].split("x"), int(case["twist"])), diagrams=True)
    for row in rows:
        for name in ("a1", *SELF_ENERGY, "figure8", "delta_s_ct"):
            assert link[f"{name}_{row['direction']}"] == pytest.approx(float(row[name]), abs=1e-12)


@pytest.mark.parametrize(
    ("sides", "lattice", "colours"),
    [
        ((1, 1), Lattice((4, 4, 2, 6), 2), 3),
        ((2, 1), Lattice((4, 2, 4, 4), 4), 2),
        ((1, 1), Lattice((2, 3, 2, 3), 3), 4),
        ((1, 2), Lattice((2, 2, 2, 2), 4), 5),
        ((3, 2), Lattice((2, 3, 2, 2), 2), 2),
    ],
)
@pytest.mark.filterwarnings("ignore:.*wraps round")
def test_wilson_loops_do_not_depend_on_the_gauge(lopsided, sides, lattice, colours):
    landau, other = (
        wilson_loop(lopsided(colours=colours), sides, lattice, gauge=gauge, diagrams=True)
        for gauge in (0.0, 1.7)
    )
    for name in ("w1_ss", "w1_st", "w2_ss", "w2_st", "d_s", "d_t"):
        assert other[name] == pytest.approx(landau[name], abs=1e-12)
    assert abs(other["gluon_bubble_st"] - landau["gluon_bubble_st"]) > 1e-4


@pytest.mark.parametrize(
    ("extra", "lattice", "sides"),
    [
        (Orbit((1, 2, 3, -1, -2, -3), 0.1), Lattice((4, 4, 4, 5)), None),
        (Orbit((1, 1, 4, -1, -1, -4), -0.05, "spatial"), Lattice((5, 5, 5, 4)), (2, 1)),
        (Orbit((1, 1, 4, -1, -1, -4), -0.05, "spatial"), Lattice((4, 6, 4, 4)), (1, 1)),
        (Orbit((1, 2, -1, 3, -2, -3), 0.1, "none"), Lattice((4, 4, 4, 4)), (1, 2)),
        (Orbit((1, 2, 3, -1, -2, -3), 0.1, "none"), Lattice((4, 4, 4, 4)), None),
        (Orbit((3, 1, -3, 4, -1, -4), 0.1), Lattice((2, 4, 3, 4), 2), None),
    ],
)
def test_symmetries_change_nothing(monkeypatch, extra, lattice, sides):
    action = custom_action([Orbit((1, 2, -1, -2), 1.0), extra], chi=0.8, colours=2)
    reduced = evaluate(LatticeSum(action, lattice, sides))
    monkeypatch.setattr(pieces, "symmetries", lambda loops: ((False,) * 4, [(0, 1, 2, 3)]))
    assert evaluate(LatticeSum(action, lattice, sides)) == pytest.approx(reduced, abs=1e-13)


def test_turning_the_action_with_the_lattice_changes_nothing(lopsided):
    action = lopsided()
    loops = tuple(Loop(paths.transformed(path, (-3, 1, 2, -4)), c) for path, c in action.loops)
    turned = mean_link(replace(action, loops=loops), Lattice((4, 6, 2, 4)), diagrams=True)
    expected = mean_link(action, Lattice((2, 4, 6, 4)), diagrams=True)
    assert turned.values == pytest.approx(expected.values, abs=1e-13)


def test_each_physical_mode_holds_half_a_unit_of_action():
    chi, plaquette = 2.5, wilson_loop(named_action("wilson", 2.5, 4), lattice=SMALL, loops=1)
    action = -2 * 4 * 3 * (plaquette["w1_ss"] / chi + plaquette["w1_st"] * chi)
    assert action == pytest.approx(3 * (4**2 - 1) / 2, abs=1e-12)


@pytest.mark.parametrize("scheme", ["landau", "plaquette"])
def test_counterterm_is_the_change_of_one_loop_with_the_tadpole_factors(lopsided, scheme):
    action, step = lopsided(tadpole=scheme), 1e-4
    link = mean_link(action, SMALL)

    def one_loop(g2):
        improved = action.weighted(1 + link["d_s"] * g2, 1 + link["d_t"] * g2)
        loops = tuple(
            Loop(path, c * new.coefficient / old.coefficient)
            for (path, c), new, old in zip(action.loops, improved, action.weighted(), strict=True)
        )
        return mean_link(replace(action, loops=loops), SMALL, loops=1)

    for label in "st":
        slope = (one_loop(step)[f"a1_{label}"] - one_loop(-step)[f"a1_{label}"]) / (2 * step)
        assert abs(link[f"delta_t_ct_{label}"]) > 1e-4
        assert link[f"counterterm_{label}"] == pytest.approx(slope, abs=1e-11)


def test_without_a_scheme_there_is_no_counterterm_and_no_boost(lopsided):
    link = mean_link(lopsided(tadpole="none"), SMALL)
    assert link["d_s"] == link["d_t"] == link["counterterm_s"] == 0
    assert link["b2_s"] == link["a2_s"] == link["self_energy_s"] + link["figure8_s"]
    assert not any(tadpole_factors(lopsided(tadpole="none")).values.values())


def test_plaquette_scheme_factors_are_roots_of_the_plaquettes(lopsided):
    action, g2 = lopsided(tadpole="plaquette"), 1e-3
    factors, loop = tadpole_factors(action, SMALL), wilson_loop(action, lattice=SMALL)
    ss, st = (1 + loop[f"w1_{plane}"] * g2 + loop[f"w2_{plane}"] * g2**2 for plane in ("ss", "st"))
    u_s, u_t = (1 + factors[f"a1_{x}"] * g2 + factors[f"a2_{x}"] * g2**2 for x in "st")
    assert (u_s**4, u_s**2 * u_t**2) == pytest.approx((ss, st), abs=g2**3 / 10)
    assert (factors["d_s"], factors["d_t"]) == pytest.approx((factors["a1_s"], factors["a1_t"]))
    g02 = g2 / (u_s**3 * u_t)
    boosted = 1 + factors["a1_t"] * g02 + factors["b2_t"] * g02**2
    assert boosted == pytest.approx(u_t, abs=g2**3 / 10)


def test_threads_do_not_change_a_bit():
    piece = LatticeSum(named_action("wilson", 2.0), Lattice((6, 6, 6, 12), 4))
    assert evaluate(piece, threads=1) == evaluate(piece, threads=3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: mean_link(a, Lattice((1024,) * 4, 4)), r"needs about [\d,.]+ GB"),
        (lambda a: mean_link(replace(a, chi=1e5)), r"chi = 100000 needs about [\d,.]+ GB"),
        (lambda a: mean_link(a, Lattice((4, 4, 4))), "not a lattice"),
        (lambda a: mean_link(a, Lattice((4, 4, 4, 4), 1)), "not a boundary condition"),
        (lambda a: mean_link(a, tolerance=np.nan), "not a positive number"),
        (lambda a: wilson_loop(a, (0, 1)), "not a loop"),
        (lambda a: wilson_loop(a, (1.5, 1)), "not a loop"),
        (lambda a: wilson_loop(a, None), "needs two sides"),
        (lambda a: wilson_loop(a, gauge=np.inf), "not a finite number"),
        (lambda a: mean_link(a, Lattice((4, 4, 4, 4.5))), "not a lattice"),
        (lambda a: mean_link(a, (4, 4, 4, 4)), "not a Lattice"),
        (lambda a: mean_link(a, loops=3), "Use 1 or 2"),
        (lambda a: mean_link(a, threads=-1), "not a number of threads"),
        (lambda a: tadpole_factors("wilson"), "not an Action"),
        (lambda a: wilson_loop(a, (16, 1)), "too long"),
        (lambda a: mean_link(custom_action([Orbit((1, 2, -1, -2), -1.0)])), "not positive"),
    ],
)
def test_impossible_requests_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(named_action("wilson"))
