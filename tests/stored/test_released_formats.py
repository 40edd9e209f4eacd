"""What a release has stored opens in every later one. The files here are never regenerated."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

from tadcli.card import read_card
from tadcli.stages import evolve
from tadcli.stages.common.job import Job
from tadcli.storage.fields import open_field
from tadcli.storage.records import RecordStore
from tadcli.storage.results import load_result

pytestmark = pytest.mark.filterwarnings("ignore:.*too short")


@pytest.fixture(params=["format1"])
def stored(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "copy")


def test_a_checkpoint_is_the_field_that_its_result_names(stored):
    (row,) = load_result(stored / "out", "evolve").rows
    file = open_field(stored / "out/chains" / row["chain"] / "checkpoint.h5")
    assert file.verify() == []
    links = b"".join(file.timeslice(t).tobytes() for t in range(file.info.size[3]))
    assert hashlib.sha256(links).hexdigest() == row["field_sha256"]


def test_a_chain_keeps_its_columns_and_measurements_and_extends(stored):
    (before,) = load_result(stored / "out", "evolve").rows
    table = stored / "out/chains" / before["chain"] / "measurements.csv"
    measurements = table.read_text()
    (again,) = evolve.run(read_card(stored / "card.toml"), Job(stored / "out")).rows
    assert set(before) <= set(again)
    assert (again["u_s"], again["field_sha256"]) == (
        pytest.approx(before["u_s"]),
        before["field_sha256"],
    )
    evolve.run(read_card(stored / "card.toml", ["evolve.measurements=8"]), Job(stored / "out"))
    assert table.read_text().removeprefix(measurements).count("\n") == 2


def test_a_piece_is_found_by_its_inputs(stored):
    (path,) = (stored / "out/pieces").iterdir()
    piece = json.loads(path.read_text())
    assert RecordStore(path.parent, piece["code"]).load(piece["inputs"]) == piece["values"]
