"""Sound files whose headers are silent or wrong, and sound files that tadcli cannot use."""

import gzip
import struct

import numpy as np
import pytest

from tadcli.errors import DamagedFileError, InputError
from tadcli.storage.fields import SUFFIXES, Expected, UnsupportedFileError, gzipped, open_field

NO_SIZE = {f"DIMENSION_{mu}": None for mu in (1, 2, 3, 4)}


def bare_record(sample, dtype=">c16", rows=None):
    return sample.lime({"ildg-binary-data": sample.data(dtype, rows)})


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("xlf-info", "\n plaquette = {}\n trajectory nr = 1"),
        ("scidac-record-xml", "<usqcdInfo><plaq>{}</plaq></usqcdInfo>"),
        ("grid-format", "<FieldMetaData><plaquette> {} </plaquette></FieldMetaData>"),
    ],
)
def test_a_stated_plaquette_is_checked(make_sample, open_bytes, kind, text):
    sample = make_sample().smoothed()

    def warnings(stated):
        return open_bytes(sample.lime({kind: text.format(stated)}, sample.records())).verify()

    for harmless in (sample.plaquette + 9e-6, f"{sample.plaquette:.4f}", 3 * sample.plaquette, 0):
        assert warnings(harmless) == []
    (warning,) = warnings(wrong := f"{sample.plaquette + 2e-5:.9f}")
    assert wrong in warning and f"{sample.plaquette:.9f}" in warning


@pytest.mark.parametrize(
    ("size", "colours", "dtype", "rows"),
    [
        ((4, 4, 4, 4), 3, ">c16", 3),
        ((4, 6, 8, 4), 3, "<c8", 2),
        ((8, 4, 4, 6), 2, ">c8", 2),
        ((6, 4, 2, 12), 2, ">c16", 1),
        ((4, 4, 6, 4), 4, ">c8", 4),
    ],
)
def test_size_and_colours_are_inferred(make_sample, open_bytes, size, colours, dtype, rows):
    sample = make_sample(size, colours).smoothed()
    for data in (bare_record(sample, dtype, rows), sample.nersc(dtype, rows, **NO_SIZE)):
        field = open_bytes(data)
        assert "inferred" in field.verify()[0] and sample.is_in(field)


@pytest.mark.parametrize("kind", ["random", "unit"])
def test_a_size_that_the_plaquettes_do_not_tell_must_be_given(sample, open_bytes, kind):
    if kind == "unit":
        sample.links[:] = np.eye(3)
    with pytest.raises(UnsupportedFileError, match=r"120 sites.*--set lattice\.size"):
        open_bytes(bare_record(sample))
    field = open_bytes(bare_record(sample), expected=Expected(sample.size))
    assert "from the card" in field.verify()[0] and sample.is_in(field)


def test_a_given_size_is_checked_and_never_overrules_a_stated_one(make_sample, open_bytes):
    sample = make_sample((4, 4, 4, 8)).smoothed()
    with pytest.raises(UnsupportedFileError, match=r"lattice\.size=4x4x4x8"):
        open_bytes(bare_record(sample), expected=Expected((4, 4, 4, 4)))
    exchanged = Expected((8, 4, 4, 4))
    assert "point to 4×4×4×8" in open_bytes(bare_record(sample), expected=exchanged).verify()[0]
    assert sample.is_in(open_bytes(sample.nersc(), expected=exchanged))


@pytest.mark.parametrize("colours", [2, 4])
def test_another_group_labelled_su3(make_sample, open_bytes, colours):
    sample = make_sample(colours=colours)
    records = sample.records()
    records["ildg-format"] = records["ildg-format"].replace(f"su{colours}", "su3")
    labels = {"DATATYPE": "4D_SU3_GAUGE_3x3", "LINK_TRACE": sample.link_trace * colours / 3}
    for data in (sample.nersc(rows=colours, **labels), sample.lime(records)):
        field = open_bytes(data)
        (warning,) = field.verify()
        assert f"SU({colours})" in warning and sample.is_in(field)


@pytest.mark.parametrize("share", [4 / 9, 1 / 2, 2 / 3])
def test_a_truncated_file_does_not_pass_for_a_smaller_group(sample, open_bytes, share):
    data = sample.nersc(CHECKSUM=None)
    with pytest.raises(DamagedFileError, match="truncated"):
        open_bytes(data[: -round((1 - share) * sample.links.nbytes)])


def test_the_sign_of_antiperiodic_quarks_is_undone(make_sample, sample, open_bytes):
    signed = make_sample()
    signed.links[-1, ..., 3, :, :] *= -1
    field = open_bytes(signed.nersc())
    (warning,) = field.verify()
    assert "direction t. That sign is undone" in warning and sample.is_in(field)


@pytest.mark.parametrize("rows", [2, 3])
def test_a_nersc_checksum_may_be_of_swapped_words(sample, open_bytes, rows):
    swapped = np.frombuffer(sample.data(">c16", rows), "<u4").sum(dtype=np.uint32)
    assert open_bytes(sample.nersc(rows=rows, CHECKSUM=f"{swapped:x}")).verify() == []


def test_only_damage_is_called_damage(make_sample, open_bytes):
    open_in_time, phased = make_sample((4, 2, 2, 4)), make_sample()
    open_in_time.links[-1, ..., 3, :, :] = 0
    phased.links[:, :, :, ::2, 1:] *= -1
    symplectic = phased.records()
    symplectic["ildg-format"] = symplectic["ildg-format"].replace("su3", "sp4")
    for data, cause in (
        (open_in_time.nersc(), "open boundary in direction t"),
        (open_in_time.openqcd(), "open boundary in direction t"),
        (phased.milc(), "staggered phases"),
        (phased.lime(symplectic), "sp4gauge, which is not supported"),
        (phased.nersc(DATATYPE="4D_SU3_GAUGE_SMALL"), "not supported"),
    ):
        with pytest.raises(UnsupportedFileError, match=cause) as refusal:
            open_bytes(data).verify()
        assert "damaged" not in str(refusal.value).partition("cfg.100")[2]


@pytest.mark.parametrize("format", SUFFIXES)
def test_a_gzipped_file_is_the_same_field(make_sample, open_bytes, tmp_path, monkeypatch, format):
    monkeypatch.setattr(gzipped, "_CLOSEST_STATES_BYTES", 20_000)
    sample = make_sample((4, 6, 4, 4))
    plain = sample.write(tmp_path / "f", format).read_bytes()
    packed = gzip.compress(plain)
    in_parts = gzip.compress(plain[:30_001]) + gzip.compress(plain[30_001:]) + bytes(20_000)
    for data in (packed, in_parts):
        field = open_bytes(data)
        assert (field.format, field.verify()) == (format, []) and sample.is_in(field)
    with pytest.raises(DamagedFileError, match="truncated"):
        open_bytes(packed[:-1])
    with pytest.raises(DamagedFileError, match="gzip says"):
        open_bytes(packed[:-8] + struct.pack("<2I", 0, len(plain)))


@pytest.mark.parametrize(
    "option",
    [{"ignore_checksum": "no"}, {"expected": (4, 4, 4, 4)}, {"expected": Expected("4x4x4x4")}],
)
def test_meaningless_reading_options_are_refused(tmp_path, option):
    (tmp_path / "field").touch()
    with pytest.raises(InputError, match=r"is not|whole numbers"):
        open_field(tmp_path / "field", **option)
