"""The atlas with quarks against the u0 of the collaborations' ensembles, which are not in it."""

import csv
from pathlib import Path

import pytest

import tadcli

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
