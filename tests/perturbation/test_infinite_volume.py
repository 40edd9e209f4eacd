"""The limit of the exact sum: an independent calculation's values, the literature, and errors."""

import csv
import doctest
import re
from pathlib import Path

import numpy as np
import pytest

from tadcli.perturbation import series
from tadcli.perturbation.columns import SELF_ENERGY
from tadcli.perturbation.exact import extrapolation
from tadcli.perturbation.series import QUICK, mean_link, wilson_loop
from tadcli.theory.actions import named_action


def cases(name, keys, quick):
    text = (Path(__file__).parent / "reference" / name).read_text()
    rows = {"-".join(row[key] for key in keys): row for row in csv.DictReader(text.splitlines())}
    return [
        pytest.param(row, id=label, marks=[] if label in quick else [pytest.mark.slow])
        for label, row in rows.items()
    ]


def assert_within_errors(rough, fine):
    for name, value in rough.values.items():
        assert abs(value - fine[name]) <= rough.errors[name] + fine.errors[name], name


@pytest.mark.parametrize(
    "row",
    cases("infinite_volume.csv", ("action", "chi", "colours"), ("symanzik-2-3", "wilson-1.25-3")),
)
def test_mean_link_matches_the_reference(row):
    link = mean_link(named_action(row["action"], float(row["chi"]), int(row["colours"])))
    for name in list(row)[3:]:
        assert link[name] == pytest.approx(float(row[name]), abs=1e-8), name
    assert 0 < link.errors["a2_s"] <= 1e-8


@pytest.mark.parametrize("row", cases("loops.csv", ("action", "loop"), ("wilson-2x1",)))
def test_wilson_loops_match_the_reference(row):
    action = named_action(row["action"], float(row["chi"]), tadpole=row["tadpole"])
    loop = wilson_loop(action, tuple(map(int, row["loop"].split("x"))))
    for name in list(row)[4:]:
        assert loop[name] == pytest.approx(float(row[name]), abs=1e-8), name


@pytest.mark.parametrize(("n", "gauge"), [(2, 0.0), (5, 1.0)])
def test_wilson_plaquette_is_the_published_one(n, gauge):
    plaquette = wilson_loop(named_action("wilson", colours=n), tolerance=1e-7, gauge=gauge)
    assert plaquette["w1_ss"] == pytest.approx(-(n**2 - 1) / (8 * n), abs=1e-11)
    published = -(n**2 - 1) * (0.0051069297 - 1 / (128 * n**2))
    assert abs(plaquette["w2_st"] - published) < plaquette.errors["w2_st"] + n**2 * 5e-11


def test_luscher_weisz_plaquette_is_the_published_one():
    plaquette = wilson_loop(named_action("luscher-weisz"), loops=1)
    assert plaquette["w1_ss"] == pytest.approx(-0.244175, abs=5e-7)


def test_swapping_space_and_time_at_chi_one_turns_a_loop_on_its_side():
    upright, flat = (wilson_loop(named_action("iwasaki"), s, loops=1) for s in ((1, 3), (3, 1)))
    assert upright["w1_st"] == pytest.approx(flat["w1_st"], abs=1e-10)
    upright, flat = (wilson_loop(named_action("wilson", 2), s, loops=1) for s in ((1, 3), (3, 1)))
    # The long side costs more along space, where the lattice is coarser.
    assert flat["w1_st"] < upright["w1_st"] < 0


@pytest.mark.parametrize(
    ("name", "chi", "tolerance"),
    [
        ("wilson", 0.7, 1e-7),
        ("iwasaki", 1.0, 1e-7),
        pytest.param("dbw2", 1.0, 1e-8, marks=pytest.mark.slow),
        pytest.param("symanzik", 0.3, 1e-8, marks=pytest.mark.slow),
        pytest.param("wilson", 20.0, 1e-9, marks=pytest.mark.slow),
    ],
)
def test_errors_cover_the_distance_to_a_better_value(name, chi, tolerance):
    rough, fine = (
        mean_link(named_action(name, chi), tolerance=aim, diagrams=True)
        for aim in (QUICK, tolerance)
    )
    assert rough.errors["a2_s"] <= QUICK
    assert fine.errors["a2_s"] <= tolerance
    assert_within_errors(rough, fine)


@pytest.mark.slow
def test_errors_cover_for_an_action_without_symmetry(lopsided):
    rough, fine = (mean_link(lopsided(1.0), tolerance=t, diagrams=True) for t in (QUICK, 3e-8))
    assert_within_errors(rough, fine)


@pytest.mark.slow
def test_three_by_three_loop_does_not_depend_on_the_gauge():
    action = named_action("wilson")
    landau, feynman = (wilson_loop(action, (3, 3), tolerance=1e-6, gauge=a) for a in (0, 1))
    assert abs(landau["w2_ss"] - feynman["w2_st"]) < landau.errors["w2_ss"] < 1e-6


def test_subtracted_diagrams_add_up_to_the_self_energy():
    link = mean_link(named_action("symanzik", 1.5), tolerance=QUICK, diagrams=True)
    for label in "st":
        total = sum(link[f"{name}_{label}"] for name in SELF_ENERGY)
        error = sum(link.errors[f"{name}_{label}"] for name in (*SELF_ENERGY, "self_energy"))
        assert abs(total - link[f"self_energy_{label}"]) < error < 1e-5


def test_extrapolation_is_exact_on_its_own_series():
    sizes = extrapolation.usable_sizes(None)[:10]
    sums = [{"self_energy_s": 2 + (3 - np.log(L)) / L**2, "link_s": 1 + 5 / L**4} for L in sizes]
    values, errors, _ = extrapolation.extrapolate(sizes, sums, lambda limits: limits)
    assert values == pytest.approx({"self_energy_s": 2, "link_s": 1}, abs=1e-10)
    assert max(errors.values()) < 1e-9


def test_a_tolerance_out_of_reach_is_reported(monkeypatch):
    monkeypatch.setattr(extrapolation, "_SIZES", (6, 8, 10, 12, 14, 16))
    with pytest.warns(
        UserWarning, match="above the tolerance of 1e-09: 16×16×16×16 is the largest"
    ):
        link = mean_link(named_action("wilson"), tolerance=1e-9)
    assert abs(link["a2_s"] + 0.021121405) < link.errors["a2_s"]


def test_a_tolerance_below_rounding_is_reported():
    with pytest.warns(UserWarning, match="rounding"):
        link = mean_link(named_action("wilson"), loops=1, tolerance=1e-20)
    assert 0 < link.errors["a1_s"] < 1e-10


def test_the_documented_examples_run(repository):
    assert doctest.testmod(series) == (0, 3)
    page = (repository / "docs/perturbation.md").read_text()
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", page, re.DOTALL))
    test = doctest.DocTestParser().get_doctest(examples, {}, "perturbation.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted > 5
    assert failed == 0
