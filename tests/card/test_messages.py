"""A fault is reported with its place, its cause and the way out."""

from typing import get_args

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tadcli import limits
from tadcli.card import Card, read_card
from tadcli.errors import InputError

WILSON = '[action]\nname = "wilson"\n'
CUSTOM = '[action]\nname = "custom"\n'
PLAQUETTE = "{ path = [1, 2, -1, -2], coefficient = 1 },\n"


def test_all_faults_at_once_each_on_its_line(faults):
    card = '[action]\nname = "wilsen"\ncolurs = 3  # chi = 1\n\n[lattice]\ntwist = 1\n[evolv]\n'
    name, key, twist, section = faults(card.replace("\n", "\r\n"))
    assert name.startswith("runs/mine.toml, line 2: ") and name.endswith("Did you mean wilson?")
    assert key == "runs/mine.toml, line 3: [action] colurs is an unknown key. Did you mean colours?"
    assert twist == (
        "runs/mine.toml, line 6: [lattice] twist = 1 is not a boundary condition. Use 0, 2, 3 or 4."
    )
    assert section == "runs/mine.toml, line 7: evolv is an unknown section. Did you mean evolve?"


@pytest.mark.parametrize(
    ("section", "causes"),
    [
        ("[evolve]\nbeta = 6\nbeta0 = 4\nseed = -1", ["at least 0", "both beta and beta0"]),
        ('[evolve]\nstart = "file"\nsed = 1', ["unknown key", "needs a start_file"]),
        ('[fit]\nbeta_min = "9"\nbeta_max = 7\nplots = 3', ["true or false", "above beta_max"]),
        (
            '[twoloop]\nmethod = "VEGAS"\nvolume = "lattice"\ngauge = 1\ndiagrams = true',
            ["Landau gauge", "two-twist", "adds them up"],
        ),
        (
            '[twoloop]\nmethod = "vegas"\nobservable = "lnk"\ngauge = 1\ndiagrams = true',
            ["not an observable", "adds them up"],
        ),
    ],
)
def test_conflicts_between_keys_come_with_the_other_faults(faults, section, causes):
    for fault, cause in zip(faults(WILSON + section), causes, strict=True):
        assert cause in fault


@pytest.mark.parametrize(
    "card",
    [
        CUSTOM + "loops = 3",
        '[action]\nname = "costum"\nloops = [' + PLAQUETTE + "]",
        "[action]\nloops = [" + PLAQUETTE + "]",
        WILSON + '[evolve]\nstart = "file"\nstart_file = 3',
        WILSON + "[feynman]\nmomenta = [1, 2]\ndirections = [1, 2]",
    ],
)
def test_a_faulty_key_brings_no_conflict_of_its_own(faults, card):
    assert len(faults(card)) == 1


def test_a_key_spelt_in_two_ways_comes_with_the_other_faults(faults):
    card = WILSON + "colors = 3\ncolours = 3\n[twoloop]\nseed = -1\n[two-loop]\ntolerance = 0"
    assert [fault.removeprefix("runs/mine.toml, ") for fault in faults(card)] == [
        "line 3: colors and colours are the same key. Give one of them.",
        "line 5: twoloop and two-loop are the same key. Give one of them.",
        "line 8: [twoloop] tolerance = 0 must be greater than 0.",
        "line 6: [twoloop] seed = -1 must be at least 0.",
    ]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("chi = nan", "not a finite number"),
        ("chi = [1, inf]", "not a finite number"),
        ("chi = 0", "greater than 0"),
        ("chi = true", "not a number"),
        ('chi = "2,5"', "not a number"),
        ("chi = []", "is empty"),
        ("chi = [2, 2.0]", "twice"),
        ("chi = 2,5", "decimals need a point"),
        ("tadpole = none", "Words need quotes"),
        ('name = "dbw2"', "only once"),
        ("[action]", "only once"),
        ("twist = 2", "It belongs in [lattice]"),
        ("colors = 2.5", "not a whole number"),
        (f"colours = {limits.COLOURS + 1}", f"at most {limits.COLOURS}"),
        pytest.param("colours = 0x" + "f" * 5000, "at most", id="huge"),
        ("[lattice]\nsize = [8, 8, 8, 7]", "even extents"),
        (f"[lattice]\nsize = [8, 8, 8, {limits.EXTENT + 2}]", f"to {limits.EXTENT}"),
        ('[lattice]\nsize = "8x16"', "four extents"),
        ("[fit]\npaper_twist = 1", "Use 0, 2, 3 or 4"),
        ("[evolve]\nbeta = -6", "greater than 0"),
        ('[evolve]\nstart_file = "C:\\Users\\cfg"', "single quotes"),
        ('[evolve]\nstart_file = "~no such user/cfg"', "home folder"),
        ('[evolve]\nstart_file = "a\\u0000"', "not a file name"),
    ],
)
def test_a_fault_on_the_last_line(faults, lines, cause):
    card = WILSON + lines
    (fault,) = faults(card)
    assert fault.startswith(f"runs/mine.toml, line {len(card.splitlines())}: ") and cause in fault


@pytest.mark.parametrize(
    ("loops", "line"),
    [
        ("loops = [\n" + PLAQUETTE + "{ path = [1, 2, -1], coefficient = 1 },\n]", 5),
        (
            "[[action.loops]]\npath = [1, 2, -1, -2]\ncoefficient = 1\n"
            "[[action.loops]]\ncoefficient = 1\npath = [1, 2, -1]",
            8,
        ),
    ],
    ids=["inline", "tables"],
)
def test_a_faulty_loop_is_found_on_its_line(faults, loops, line):
    (fault,) = faults(CUSTOM + loops)
    assert f"line {line}: [action] loops entry 2 path = [1, 2, -1] is not closed" in fault


@pytest.mark.parametrize(
    ("card", "cause"),
    [
        ("", "[action] name is missing"),
        ('action = "wilson"', "not a table"),
        (WILSON + "colors = 3\ncolours = 3", "colors and colours are the same key"),
        (f"```toml\n{WILSON}```", "Markdown's fence"),
        (WILSON + "chi = [1,", "not valid TOML"),
        (WILSON + "chi = " + "[" * 5000, "not valid TOML"),
        (WILSON + "a." * 990 + "a = 1", "unknown key"),
        (WILSON + "#" * limits.CARD_BYTES, "larger than the limit"),
        (WILSON + 'note = "' + "a" * 200_000 + '"', "unknown key"),
        (CUSTOM + "loops = [" + PLAQUETTE * 5000 + "]", f"limit is {limits.LOOP_ENTRIES}"),
        (b"\x89HDF\r\n\x1a\n\0\1\2\3", "not a text file"),
    ],
    ids=range(11),
)
def test_other_faults_name_the_card(faults, card, cause):
    (fault,) = faults(card)
    assert fault.startswith("runs/mine.toml") and cause in fault


def test_a_flood_of_faults_is_counted(faults):
    lines = faults(WILSON + "".join(f"key{n} = 1\n" for n in range(2100)))
    assert (len(lines), lines[-1]) == (101, "There are 2,000 more faults.")


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("action.chi=-1", "greater than 0"),
        ("action.ci=2", "Did you mean chi?"),
        ("latice.twist=2", "Did you mean lattice?"),
        ("action.loops=[{path=[1], Path=[2]}]", "path and Path are the same key"),
        ("chi=2", "section.key=VALUE"),
        ("action.chi", "section.key=VALUE"),
    ],
)
def test_a_faulty_override_is_not_blamed_on_the_card(faults, setting, cause):
    (fault,) = faults(WILSON + "chi = 2", setting)
    assert fault.startswith(f"--set {setting}: ") and cause in fault


def test_a_missing_card(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*gone\.toml: No such file"):
        read_card(tmp_path / "gone.toml")


KEYS = [
    f"{section}.{key}"
    for section, field in Card.model_fields.items()
    for key in (*get_args(field.annotation), field.annotation)[0].model_fields
]
VALUES = st.recursive(
    st.sampled_from(["0", "-1", "2.5", "nan", "true", '""', '"x"', '"tune"', "2020-01-01", "{}"]),
    lambda values: st.lists(values, max_size=4).map(lambda items: f"[{', '.join(items)}]"),
    max_leaves=5,
)


@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(key=st.sampled_from(KEYS), value=VALUES)
def test_any_value_is_accepted_or_refused_in_our_own_words(read, key, value):
    try:
        card = read(WILSON, f"{key}={value}")
    except InputError as error:
        assert key.partition(".")[0] in str(error) and "is wrong:" not in str(error)
    else:
        assert isinstance(card, Card)
