"""Sea quarks at two loops: an independent calculation's values, the literature, and laws."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

from tadcli.errors import InputError
from tadcli.perturbation.calculation import calculations
from tadcli.perturbation.quarks.quark_sum import QuarkSum, evaluate_quark_loop
from tadcli.perturbation.series import (
    Lattice,
    Quark,
    Request,
    mean_link,
    tadpole_factors,
    wilson_loop,
)
from tadcli.theory import paths
from tadcli.theory.actions import Loop, named_action

ROWS = list(
    csv.DictReader((Path(__file__).parent / "reference/quarks.csv").read_text().splitlines())
)
WILSON, SMALL = named_action("wilson"), Lattice((4, 2, 4, 6))
SEA = (Quark("clover", 2, 0.1, stout_rho=0.1), Quark("hisq", mass=0.3))


def quark_part(action, quark, sides=None, tolerance=1e-7):
    """At infinite volume, without the gluon diagrams."""
    _, quarks = calculations(Request(action, None, sides, tolerance=tolerance, quarks=[quark]))
    while quarks.wanted:
        quarks.take(list(map(evaluate_quark_loop, quarks.wanted)), 1e10)
    return quarks.result


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(list(row.values())[:7]))
def test_one_flavour_matches_the_reference(row):
    numbers = {key: float(row[key] or 0) for key in ("mass", "csw", "stout_rho")}
    lattice = None if row["size"] == "infinite" else Lattice(row["size"].split("x"))
    one = QuarkSum(named_action(row["glue"]), Quark(row["quarks"], **numbers), lattice)
    link, loop = evaluate_quark_loop(one), evaluate_quark_loop(replace(one, sides=(1, 1)))
    found = (3 * link["quarks_s"] + link["quarks_t"]) / 4, sum(loop.values()) / 2
    expected = float(row["link"]), float(row["plaquette"])
    assert found == pytest.approx(expected, abs=1e-11 if lattice else 2e-6)


def test_the_wilson_quark_plaquette_is_the_published_one():
    part = quark_part(named_action("wilson", colours=5), Quark("wilson", 2), (1, 1), 4e-8)
    published = 2 * 0.0006929202 * 24 / 5
    assert abs(part["w2_st"] - published) < min(1e-8, part.errors["w2_st"] + 1e-9)


@pytest.mark.parametrize(
    ("quark", "chi"), [(Quark("staggered", mass=1.5), 1.0), (Quark("clover", mass=1.0), 1.5)]
)
def test_a_heavy_quark_has_the_limit_of_periodic_lattices(quark, chi):
    """The plaquette's H Π vanishes as k², so periodic sums differ from their limit by 1/L⁴."""
    action = named_action("symanzik", chi)
    small, large = (
        evaluate_quark_loop(QuarkSum(action, quark, Lattice((n, n, n, n * chi)), (1, 1)))
        for n in (16, 24)
    )
    part = quark_part(action, quark, (1, 1))
    for name, value in large.items():
        limit = value + (value - small[name]) / (1.5**4 - 1)
        assert abs(part[name] - limit) < part.errors[name] + 2e-10


@pytest.mark.parametrize(
    ("quark", "chi", "sides"),
    [
        (Quark("staggered", mass=0.01), 1.0, None),
        *(
            pytest.param(quark, chi, sides, marks=pytest.mark.slow)
            for quark, chi, sides in [
                (Quark("hisq", mass=0.0024), 1.0, None),
                (Quark("asqtad", mass=0.05), 2.0, (2, 1)),
                (Quark("wilson", mass=0.003), 0.5, (4, 4)),
                (Quark("clover", 1, 0.02, 1, 0.14, 2, "spatial"), 3.5, None),
            ]
        ),
    ],
    ids=str,
)
def test_errors_cover_the_distance_to_a_better_value(quark, chi, sides):
    action = named_action("symanzik", chi)
    rough, fine = (quark_part(action, quark, sides, aim) for aim in (1e-5, 4e-9))
    for name, value in rough.values.items():
        assert abs(value - fine[name]) < rough.errors[name] < 1e-5
        assert fine.errors[name] < 4e-9


@pytest.mark.parametrize("name", ["wilson", "clover", "staggered", "asqtad", "hisq"])
def test_heavy_quarks_decouple(name):
    light, heavy, heavier = (
        evaluate_quark_loop(QuarkSum(WILSON, Quark(name, mass=mass), SMALL, (1, 1)))["quarks_st"]
        for mass in (0.0, 100.0, 1000.0)
    )
    assert abs(heavier) < abs(heavy) / 50 < abs(light) / 5000


def test_wilson_loops_do_not_depend_on_the_gauge(lopsided):
    action = lopsided()
    for quark in SEA:
        landau, other = (
            evaluate_quark_loop(QuarkSum(action, quark, SMALL, (2, 1), gauge)) for gauge in (0, 1.7)
        )
        assert other == pytest.approx(landau, abs=1e-14)
    loops = [wilson_loop(WILSON, lattice=SMALL, gauge=a, quarks=SEA) for a in (0, 1.7)]
    assert loops[0]["quarks_ss"] == pytest.approx(loops[1]["quarks_ss"], abs=1e-14)


def test_turning_a_gauge_action_without_symmetry_changes_nothing(lopsided):
    action = lopsided()
    loops = tuple(Loop(paths.transformed(path, (-3, 1, 2, -4)), c) for path, c in action.loops)
    turned = QuarkSum(replace(action, loops=loops), SEA[0], Lattice((4, 6, 2, 4)))
    expected = evaluate_quark_loop(QuarkSum(action, SEA[0], Lattice((2, 4, 6, 4))))
    assert evaluate_quark_loop(turned) == pytest.approx(expected, abs=1e-14)


def test_each_entry_adds_its_flavours_to_the_quenched_series():
    action = named_action("symanzik", 2.0)
    quenched, full = mean_link(action, SMALL), mean_link(action, SMALL, quarks=SEA)
    one = evaluate_quark_loop(QuarkSum(action, SEA[0], SMALL))
    for x in "st":
        assert full[f"quarks1_{x}"] == 2 * one[f"quarks_{x}"] != 0
        assert full[f"quarks_{x}"] == full[f"quarks1_{x}"] + full[f"quarks2_{x}"]
        assert full[f"a1_{x}"] == quenched[f"a1_{x}"]
        for name in (f"a2_{x}", f"b2_{x}"):
            assert full[name] == pytest.approx(quenched[name] + full[f"quarks_{x}"], abs=1e-16)


def test_plaquette_factors_with_quarks_are_roots_of_the_plaquettes():
    action, g2 = named_action("symanzik", 2.0, tadpole="plaquette"), 1e-4
    factors = tadpole_factors(action, SMALL, quarks=SEA)
    loop = wilson_loop(action, lattice=SMALL, quarks=SEA)
    ss, st = (1 + loop[f"w1_{x}"] * g2 + loop[f"w2_{x}"] * g2**2 for x in ("ss", "st"))
    u_s, u_t = (1 + factors[f"a1_{x}"] * g2 + factors[f"a2_{x}"] * g2**2 for x in "st")
    assert (u_s**4, u_s**2 * u_t**2) == pytest.approx((ss, st), abs=g2**3 / 10, rel=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mean_link(WILSON, Lattice((4,) * 4, 2), quarks=SEA), "twisted lattice"),
        (lambda: mean_link(WILSON, Lattice((4, 4, 4, 5)), quarks=SEA), "even extents"),
        (lambda: mean_link(WILSON, quarks=["hisq"]), "not a list of Quark"),
        (lambda: Quark("HISQ"), "not one of wilson"),
        (lambda: Quark("hisq", csw=1.0), "no csw"),
        (lambda: Quark("wilson", mass=-0.1), "mass = -0.1 is not"),
        (lambda: Quark("wilson", mass=float("nan")), "mass = nan is not"),
        (lambda: Quark("wilson", flavours=1.5), "not a whole number"),
    ],
)
def test_impossible_quarks_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
