"""The pion in `measure` and in `evolve`. tests/dirac checks its values."""

import json

import numpy as np
import pytest
from plain_fields import warm

from tadcli.card import read_card
from tadcli.errors import InputError
from tadcli.lattice.matrix_field import stream
from tadcli.observables.pion import pion_correlators
from tadcli.stages import evolve, measure
from tadcli.stages.common.job import Job
from tadcli.storage.fields import FieldInfo, write_field
from tadcli.theory.quarks import BareQuark

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ACTION = """
[action]
name = "wilson"
tadpole = "plaquette"
[measure]
observables = ["pion"]
"""
QUARKS = """
[[quarks]]
action = "asqtad"
mass = 0.3
[[quarks]]
action = "clover"
flavours = 2
kappa = 0.125
csw = "1/u0^3"
"""
CHAIN = """
[lattice]
size = [4, 4, 4, 4]
[evolve]
beta = 5.6
thermalise = 4
tune_rounds = 1
tune_measurements = 2
measurements = 5
save_every = 1
measure = ["pion"]
"""


def card_of(folder, text):
    (folder / "card.toml").write_text(text)
    return read_card(folder / "card.toml")


@pytest.fixture
def stored(tmp_path):
    field, path = warm((2, 4, 4, 4), 0), tmp_path / "field"
    stream(lambda links: write_field(path, "tadcli", FieldInfo((2, 4, 4, 4)), links), field)
    return field, path


def test_a_file_is_measured_with_the_cards_factors(tadcli, stored):
    field, path = stored
    card = tadcli.card(f"{ACTION}{QUARKS}[evolve]\nu0 = 0.8")
    details = json.loads(tadcli.run("measure", card, path, "--json").stdout)["details"]
    quarks = BareQuark("asqtad", 1, 0.3, u0=0.8), BareQuark("clover", 2, 0.0, clover=(0.8**-3,) * 2)
    assert np.array(details["pion"]) == pytest.approx(np.array(pion_correlators(field, quarks)))


@pytest.mark.parametrize(
    ("quarks", "message"), [("", "needs quarks"), (QUARKS, r"as \[evolve\] u0")]
)
def test_a_card_that_does_not_define_the_operator_is_refused(tmp_path, stored, quarks, message):
    with pytest.raises(InputError, match=message):
        measure.run(card_of(tmp_path, ACTION + quarks), Job(tmp_path / "out", 1), [stored[1]])


def test_saved_fields_are_measured_with_the_factors_that_their_chain_tuned(tmp_path):
    card, job = card_of(tmp_path, ACTION + QUARKS + CHAIN), Job(tmp_path / "out", 1)
    during, after = evolve.run(card, job).details, measure.run(card, job).details
    for name in ("pion", "pion_err"):
        assert np.shape(after[name]) == (2, 4)
        assert np.array(after[name]) == pytest.approx(np.array(during[name]), rel=1e-8)
