"""The atlas with quarks against the u0 of the collaborations' ensembles, which are not in it."""

import csv
from pathlib import Path

import numpy as np
import pytest

import tadcli
from tadcli.stages.common.job import Job
from tools.check_tune import pulls_about_mean, quark_seeds

PRESETS = {"hisq": "milc-hisq", "asqtad": "milc-asqtad", "clover": "clqcd"}
TABLE = Path(__file__).parents[1] / "stages/ensembles.csv"
ENSEMBLES = list(csv.DictReader(TABLE.read_text().splitlines()))


@pytest.mark.parametrize("row", ENSEMBLES, ids=lambda row: f"{row['quarks']}-{row['beta10']}")
def test_it_gives_the_u0_of_each_ensemble(row):
    found = tadcli.predict(PRESETS[row["quarks"]], beta10=float(row["beta10"]))
    assert (found.source, found.u0.sdev <= 5e-4) == ("atlas", True)
    assert found.u0.mean == pytest.approx(float(row["u0"]), abs=1e-3)
    if row["csw"]:
        assert found.u0_smeared.mean == pytest.approx(float(row["csw"]) ** (-1 / 3), abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("row", ENSEMBLES, ids=lambda row: f"{row['quarks']}-{row['beta10']}")
def test_tune_gives_the_u0_of_each_ensemble(row):
    found = tadcli.tune(PRESETS[row["quarks"]], beta10=float(row["beta10"]), precision=4e-4)
    assert found.u0.mean == pytest.approx(float(row["u0"]), abs=1e-3)


def test_the_link_is_known_over_each_range_and_is_milcs():
    for name, ends in (
        ("milc-hisq", (5.6, 7.3)),
        ("milc-asqtad", (6.5, 7.8)),
    ):
        found = tadcli.predict(name, beta10=np.linspace(*ends, 9))
        assert all(0 < it.sdev <= 2e-3 for it in found.link_s)
    # On 32³×48, from the repository milc-qcd/allHISQ.
    link = tadcli.predict("milc-hisq", beta10=5.8).link_s
    assert abs(link.mean - 0.8203) < 2 * link.sdev


def test_hadron_spectrums_coupling_has_both_factors_and_both_links():
    found = tadcli.predict("hadspec", beta0=1.5)
    assert (found.source, found.u_s.sdev <= 5e-4) == ("atlas", True)
    assert found.link_s < found.u_s < found.u_s_smeared < found.link_t < 1


@pytest.mark.slow
def test_new_seeds_with_quarks_have_pulls_of_unit_width(tmp_path):
    pulls = pulls_about_mean(quark_seeds(Job(tmp_path), range(41, 47)))
    assert 0.3 < pulls.std(ddof=1) < 1.9
