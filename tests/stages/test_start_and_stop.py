"""A chain that starts from another code's file, and one that is stopped within an update."""

import re

import pytest
from plain_fields import as_array, warm

from tadcli.card import read_card
from tadcli.chains import rollback
from tadcli.chains.duration import announce_duration
from tadcli.chains.recipe import ChainState
from tadcli.errors import DamagedFileError, Interrupted
from tadcli.runtime.progress import Reporter
from tadcli.runtime.stopping import Stop
from tadcli.stages import evolve
from tadcli.stages.common.chains import chain_setup, recipes
from tadcli.stages.common.job import Job
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import FieldInfo, write_field

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SIZE = 4, 4, 4, 4
SETTINGS = ["action.name=wilson", "lattice.size=4x4x4x4", "evolve.beta=9", "evolve.thermalise=8"]


def run(out, *settings, stop=None):
    card = read_card(None, [*SETTINGS, "evolve.measurements=3", *settings])
    return evolve.run(card, Job(out, 1, stop=stop or Stop()))


def test_reading_options_reach_the_start_file(tmp_path):
    def last_field(name, *settings):
        start = f"evolve.start_file={tmp_path / name}", "lattice.twist=0"
        return run(tmp_path / f"out-{name}", *start, *settings).rows[0]["field_sha256"]

    write_field(tmp_path / "sound", "nersc", FieldInfo(SIZE), as_array(warm(SIZE, 0)))
    sound = (tmp_path / "sound").read_bytes()
    (tmp_path / "odd").write_bytes(re.sub(rb"CHECKSUM = \w+", b"CHECKSUM = 1", sound))
    (tmp_path / "silent").write_bytes(re.sub(rb"DIMENSION_. = 4\n", b"", sound))
    with pytest.raises(DamagedFileError, match="--ignore-checksum"):
        last_field("odd")
    assert last_field("odd", "evolve.ignore_checksum=true") == last_field("sound")
    with pytest.warns(UserWarning, match="from the card"):
        assert last_field("silent") == last_field("sound")


class AfterPolls(Stop):
    def __init__(self, polls):
        super().__init__()
        self.polls = polls

    def due(self, margin=0.0):
        self.polls -= 1
        return self.polls < 0


@pytest.mark.parametrize("algorithm", ["heatbath", "langevin"])
def test_an_abandoned_update_leaves_no_trace(tmp_path, monkeypatch, algorithm):
    monkeypatch.setattr(rollback, "_BRIEF_SECONDS", 0.0)
    monkeypatch.setattr(rollback, "_BYTES_WORTH_COPYING_PER_SECOND", 1e30)
    settings = f"evolve.algorithm={algorithm}", "evolve.measure=link", "evolve.overrelaxation=1"
    counter = AfterPolls(10**9)
    calm = run(tmp_path / "calm", *settings, stop=counter).to_json()
    polls, saved = 10**9 - counter.polls, []
    # In the first update, in a later sweep, and in the gauge fixing of two measurements.
    for after in (1, 12, polls // 2, polls - 3):
        out = tmp_path / str(after)
        with pytest.raises(Interrupted) as stopped:
            run(out, *settings, stop=AfterPolls(after))
        checkpoint = Checkpoints(out / "chains/beta9.0-chi1.0").peek()
        assert ("is saved" in str(stopped.value)) == bool(checkpoint)
        saved.append(checkpoint.info.metadata["update"] if checkpoint else 0)
        assert run(out, *settings).to_json() == calm
    assert saved[0] == 0 < saved[1] < 8 <= saved[2] <= saved[3] == 10


def test_only_a_long_run_gives_its_expected_time(tmp_path):
    class Notes(Reporter):
        def note(self, message, *, any_rank=False):
            heard.append(message)

    def announced(*settings):
        card = read_card(None, [*SETTINGS, *settings])
        announce_duration(
            chain_setup(card), recipes(card), [ChainState()], Job(tmp_path, 1, reporter=Notes())
        )
        return heard

    heard = []
    assert announced() == []
    # 4 million links in 10,000 updates of five sweeps and a measurement, at about 120 ns each.
    assert "9 hours" in announced("lattice.size=32x32x32x32", "evolve.measurements=10000")[0]
    # On a tiny lattice Python takes longer than the kernels.
    assert "30 minutes" in announced("evolve.measurements=1000000")[1]
