import numpy as np
import pytest

from tadcli.perturbation import series as perturbation
from tadcli.series.factor_series import InfiniteVolume, computed_row, node_chi
from tadcli.stages.common.job import Job
from tadcli.storage.shipped import read_shipped
from tadcli.theory.actions import BUILT_IN, named_action


@pytest.fixture
def job(tmp_path):
    return Job(tmp_path, threads=1)


def coefficients(row, ending=""):
    return np.array([[row[f"{term}_{d}{ending}"] for d in "st"] for term in ("b1", "b2")])


def test_a_shipped_row_is_what_the_code_computes(job):
    wanted = {"action": "luscher-weisz", "tadpole": "landau", "colours": 3, "node": 1}
    (shipped,) = (row for row in read_shipped("two_loop") if wanted.items() <= row.items())
    computed = computed_row(job, named_action("luscher-weisz", node_chi(1)))
    for key in ("b1_s", "b1_t", "b2_s", "b2_t", "ct_s", "ct_t"):
        assert shipped[key] == pytest.approx(computed[key], abs=1e-9)


@pytest.mark.parametrize(
    ("name", "chi", "b1", "b2"),
    [
        ("wilson", 1.0, [-0.077466694, -0.077466694], [0.002882949, 0.002882949]),
        ("wilson", 1.5, [-0.095095424, -0.036216300], [0.004610690, 0.002651141]),
        ("wilson", 6.0, [-0.123394945, -0.002142787], [0.018409827, 0.000386356]),
        ("symanzik", 4.0, [-0.099518930, -0.004077282], [0.010280525, 0.000450036]),
    ],
)
def test_the_table_meets_an_independent_calculation(job, name, chi, b1, b2):
    series = InfiniteVolume(job, named_action(name)).at(chi)
    assert np.all(np.abs(series.b - [b1, b2]) < series.errors + 1e-8)
    assert series.errors.max() < 2e-5


@pytest.mark.parametrize(
    ("name", "chi", "colours", "tadpole"),
    [
        ("symanzik", 1.1, 5, "plaquette"),
        *(
            pytest.param(name, chi, colours, tadpole, marks=pytest.mark.slow)
            for name in BUILT_IN
            for chi, colours, tadpole in ((0.9, 8, "plaquette"), (7.1, 4, "landau"))
        ),
    ],
)
def test_other_chi_and_colours_follow_from_the_table(job, name, chi, colours, tadpole):
    action = named_action(name, chi, colours, tadpole)
    series, direct = InfiniteVolume(job, action).at(chi), computed_row(job, action)
    assert np.all(
        np.abs(series.b - coefficients(direct)) < series.errors + coefficients(direct, "_err")
    )


@pytest.mark.parametrize("tadpole", ["landau", "plaquette"])
def test_u_t_brings_a_quarter_of_an_isotropic_counterterm(job, tadpole):
    action = named_action("iwasaki", tadpole=tadpole)
    usual, unit = (InfiniteVolume(job, action, unit_u_t).at(1.0) for unit_u_t in (False, True))
    untouched = named_action("iwasaki", tadpole="none")
    if tadpole == "landau":
        with_all, with_none = (
            perturbation.mean_link(a, tolerance=1e-3)["a2_s"] for a in (action, untouched)
        )
    else:
        with_all, with_none = (
            perturbation.wilson_loop(a, tolerance=1e-3)["w2_ss"] / 4 for a in (action, untouched)
        )
    # One direction in four is temporal, so u_t's part is a quarter of the sum over directions.
    assert (usual.b[1] - unit.b[1]) @ [3, 1] == pytest.approx(with_all - with_none, rel=2e-3)
