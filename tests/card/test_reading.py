"""Cards as people save and type them give the same result as clean ones."""

import codecs
from pathlib import Path

import pytest

from tadcli.card import read_card
from tadcli.errors import InputError
from tadcli.theory.actions import named_action

CLEAN = """\
# Lüscher's action
[action]
name = "luscher-weisz"
chi = 2.0
colours = 4

[lattice]
size = [8, 8, 8, 16]
twist = 0

[evolve]
thermalise = 50

[twoloop]
tolerance = 1e-7
"""
ACCENTED = CLEAN.replace("luscher-weisz", "Lüscher–Weisz")


def test_a_clean_card(read):
    card = read(CLEAN)
    assert card.action.at(*card.action.chi) == named_action("luscher-weisz", 2.0, colours=4)
    assert (card.lattice.size, card.lattice.twist) == ((8, 8, 8, 16), 0)
    assert (card.evolve.thermalise, card.twoloop.tolerance) == (50, 1e-7)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_as_saved(read, encoding, line_end):
    assert read(ACCENTED.replace("\n", line_end).encode(encoding)) == read(CLEAN)


def test_a_marked_file_with_a_legacy_byte_in_a_comment(read):
    assert read(codecs.BOM_UTF8 + CLEAN.encode("latin-1")) == read(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        (" ", "\u00a0"),
        ('"luscher-weisz"', "“luscher-weisz”"),
        ('"luscher-weisz"', "„luscher-weisz“"),
        ('"luscher-weisz"', "‘luscher-weisz’"),
        *(("luscher-weisz", name) for name in ("LW", "Luescher Weisz", "LU\u0308SCHER_WEISZ")),
        ("colours", "colors"),
        ("thermalise", "thermalize"),
        ("[action]\nname", "[Action]\nNAME"),
        ("[twoloop]", "[two-loop]"),
        *(("2.0", chi) for chi in ("2", '"2.0"', "[2]", '" 2 "')),
        *(("[8, 8, 8, 16]", size) for size in ('"8x8x8x16"', '"8 × 8 × 8 × 16"', '"8 8 8 16"')),
        ("twist = 0", 'twist = "Periodic"'),
        ("1e-7", '"1.0D-7"'),
        ("1e-7", "1e−7"),
        ("50", "5e1"),
    ],
)
def test_as_typed(read, clean, typed):
    assert clean in CLEAN
    assert read(CLEAN.replace(clean, typed)) == read(CLEAN)


@pytest.mark.parametrize("name", ["Symanzik", "SI", "symanzik improved"])
def test_names_of_the_papers_action(read, name):
    assert read(f'[action]\nname = "{name}"').action.name == "symanzik"


def test_a_path_is_relative_to_the_card_and_keeps_its_characters(read):
    name = "champ d’été – [1] #2.h5"
    card = read(CLEAN.replace("thermalise = 50", f'start_file = "{name}"'))
    assert card.evolve.start_file == Path("runs", name)
    assert read(CLEAN, "evolve.start_file=/data/cfg").evolve.start_file == Path("/data/cfg")


def test_overrides_beat_the_card_and_the_card_beats_defaults(read):
    card = read(
        CLEAN,
        "action.colors=2",
        "action.chi=[1, 3]",
        "lattice.size=4x4x4x8",
        "evolve.measure=[link, polyakov]",
        defaults={"lattice.twist": 2, "action.colours": 5, "evolve.seed": 7},
    )
    assert (card.action.colours, card.action.chi, card.lattice.size) == (2, (1, 3), (4, 4, 4, 8))
    assert (card.evolve.measure, card.evolve.seed) == (("link", "polyakov"), 7)
    assert card.lattice.twist == 0


def test_overrides_alone_make_a_card(read):
    assert read_card(None, ["action.name=wilson"]) == read('action.name = "wilson"')


def test_set_reaches_every_entry_of_quarks_or_one(tmp_path):
    path = tmp_path / "card.toml"
    path.write_text('[action]\nname = "w"\n' + '[[quarks]]\naction = "HISQ"\nflavors = 2\n' * 2)
    card = read_card(path, ["quarks.mass=0.1", "quarks.2.mass=0.5", "quarks.3.action=clover"])
    found = [(entry.action, entry.flavours, entry.mass) for entry in card.quarks]
    assert found == [("hisq", 2, 0.1), ("hisq", 2, 0.5), ("clover", 1, 0.0)]
    assert read_card(path, ["quarks=[]"]).quarks == ()
    with pytest.raises(InputError, match="has no entry 4"):
        read_card(path, ["quarks.4.mass=0"])


@pytest.mark.parametrize("heading", ["[[quarks]]", "[quarks]"])
def test_the_faults_of_a_quark_entry_have_their_lines(tmp_path, heading):
    path = tmp_path / "card.toml"
    path.write_text(f'[action]\nname = "w"\n{heading}\naction = "hisq"\ncsw = 1\nmass = -0.2\n')
    with pytest.raises(InputError) as raised:
        read_card(path)
    mass, csw = str(raised.value).splitlines()
    assert "line 6: [[quarks]] entry 1 mass = -0.2 is negative" in mass
    assert "line 3: [[quarks]] entry 1 has a csw" in csw


def test_a_card_with_u0_and_unit_u_t_reads_back_from_its_stored_form():
    card = read_card(None, ["action.name=mp", "evolve.beta0=2.4", "evolve.u0=0.8"])
    stored = type(card).model_validate(card.model_dump(mode="json"))
    assert (stored.evolve.u_s, stored.evolve.u_t) == (0.8, 1)
