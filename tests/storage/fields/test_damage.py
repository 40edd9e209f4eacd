"""A file gives the field that was written, or a DamagedFileError that names it."""

import gzip
import os
from contextlib import suppress

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tadcli.errors import DamagedFileError, InputError, TadcliError
from tadcli.storage.fields import SUFFIXES, looks_like_field, open_field

pytestmark = pytest.mark.filterwarnings("error")
# openQCD has no checksum, and no odd extents. test_openqcd.py has its tests.
FORMATS = [name for name in SUFFIXES if name != "openqcd"]
each_format = pytest.mark.parametrize("format", FORMATS)


@each_format
def test_one_wrong_bit_fails_the_checksum_unless_that_is_ignored(
    sample, tmp_path, open_bytes, format
):
    data = bytearray(sample.write(tmp_path / "f", format).read_bytes())
    stored = sample.data({"tadcli": "<c16", "milc": "<c8"}.get(format, ">c16"))
    lowest_byte = 7 if format in ("nersc", "ildg") else 0
    data[data.index(stored) + 8000 + lowest_byte] ^= 1
    with pytest.raises(DamagedFileError, match=r"cfg\.100 fails its checksum.*--ignore-checksum"):
        open_bytes(data).verify()
    field = open_bytes(data, ignore_checksum=True)
    (warning,) = field.verify()
    assert "checksum" in warning and sample.is_in(field)


@each_format
@pytest.mark.parametrize("factor", [1.001, -1, 0, 1e30])
def test_a_link_outside_the_group_is_named(sample, tmp_path, format, factor):
    sample.links[4, 1, 2, 3, 1] *= factor
    with pytest.raises(DamagedFileError, match=r"\(3, 2, 1, 4\) in direction y is not unitary"):
        open_field(sample.write(tmp_path / "f", format)).verify()


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_link_that_is_not_finite_is_named(sample, open_bytes, value):
    sample.links[4, 1, 2, 3, 3, 2, 0] = value
    with pytest.raises(DamagedFileError, match=r"\(3, 2, 1, 4\) in direction t is not finite"):
        open_bytes(sample.milc()).verify()


@each_format
@pytest.mark.parametrize("kept", [20, 500, 9000, -20])
def test_truncation_is_found_on_opening(sample, tmp_path, open_bytes, format, kept):
    data = sample.write(tmp_path / "f", format).read_bytes()
    with pytest.raises(DamagedFileError, match=r"cfg\.100.*truncated"):
        open_bytes(data[:kept])
    assert looks_like_field(tmp_path / "cfg.100")


@each_format
def test_truncation_after_opening(sample, tmp_path, format):
    field = open_field(sample.write(tmp_path / "f", format))
    os.truncate(field.path, 9000)
    with pytest.raises(DamagedFileError, match="truncated"):
        field.timeslice(4)


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "empty"), (b"[lattice]", "not a gauge field"), (gzip.compress(b"field"), "gzip")],
    ids=["empty", "text", "compressed"],
)
def test_other_files(tmp_path, open_bytes, data, cause):
    with pytest.raises(DamagedFileError, match=rf"cfg\.100.*{cause}"):
        open_bytes(data)
    assert not looks_like_field(tmp_path / "cfg.100")


@pytest.mark.parametrize("name", ["missing", ".", "pipe", "long" * 100])
def test_what_is_not_a_file_is_an_input_error(tmp_path, name):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="Cannot read"):
        open_field(tmp_path / name)
    assert not looks_like_field(tmp_path / name)


def test_other_hdf5_files_are_not_fields(tmp_path):
    with h5py.File(tmp_path / "series.h5", "w") as file:
        file["links"] = [1.0]
    assert not looks_like_field(tmp_path / "series.h5")
    with pytest.raises(DamagedFileError, match="not a gauge field"):
        open_field(tmp_path / "series.h5")


@pytest.mark.parametrize(
    ("attribute", "value", "cause"),
    [
        ("format", 2, "Upgrade tadcli"),
        ("twist", 1, "twist = 1"),
        ("metadata", np.bytes_(b'{"beta": 7}'), "metadata fail"),
    ],
)
def test_our_attributes_are_checked(sample, tmp_path, attribute, value, cause):
    with h5py.File(sample.write(tmp_path / "f", "tadcli"), "r+") as file:
        file.attrs[attribute] = value
    with pytest.raises(TadcliError, match=cause):
        open_field(tmp_path / "f")


def test_our_format_cannot_promise_more_than_it_holds(sample, tmp_path):
    with h5py.File(sample.write(tmp_path / "f", "tadcli"), "r+") as file:
        del file["links"]
        file.create_dataset("links", (5, 1000, 1000, 1000, 4, 3, 3), complex)
    with pytest.raises(DamagedFileError, match="promises 1000×1000×1000×5"):
        open_field(tmp_path / "f")


def test_our_timeslices_are_checked_on_every_read(sample, tmp_path):
    with h5py.File(sample.write(tmp_path / "f", "tadcli"), "r+") as file:
        file["links"][2] = sample.links[3]
    with pytest.raises(DamagedFileError, match="timeslice 2"):
        open_field(tmp_path / "f").timeslice(2)


@pytest.fixture(scope="module", params=[*FORMATS, "two rows", "site list", "scidac"])
def victim(request, make_sample, tmp_path_factory):
    """A field so small that its header is much of the file: its bytes, contents and a path."""
    sample, path = make_sample((2, 1, 1, 2)), tmp_path_factory.mktemp("fuzz") / "cfg"
    variants = {
        "two rows": sample.nersc("<c8", 2, FLOATING_POINT="IEEE32"),
        "site list": sample.milc(">c8", [2, 0, 3, 1]),
        "scidac": sample.lime(sample.records("scidac")),
    }
    if request.param in variants:
        path.write_bytes(variants[request.param])
    else:
        twist = 2 if request.param == "tadcli" else 0
        sample.write(path, request.param, twist=twist, metadata={"beta": 6.0})
    field = open_field(path)
    return path.read_bytes(), field.info, sample.links_in(field), path


NONSENSE = st.binary(min_size=1, max_size=8) | st.sampled_from(
    [b"\0" * 8, b"\xff" * 8, b"\x7f\xff\xff\xff", b"-1", b"9" * 30, b"nan", b"\n", b"<", b"="]
)


@settings(max_examples=150)
@given(data=st.data(), ignore_checksum=st.booleans())
def test_fuzz(victim, make_sample, data, ignore_checksum):
    original, info, links, path = victim
    damaged = bytearray(original)
    for _ in range(data.draw(st.integers(1, 3))):
        at, new = data.draw(st.integers(0, len(original) - 1)), data.draw(NONSENSE)
        overwritten = data.draw(st.sampled_from([len(new), len(new), 0, 40, len(original)]))
        damaged[at : at + overwritten] = new
    path.write_bytes(damaged)
    recognised = looks_like_field(path)
    try:
        field = open_field(path, ignore_checksum)
        warnings = field.verify()
    except DamagedFileError as error:
        assert str(path) in str(error)
        return
    assert recognised
    if not warnings:
        assert field.info == info
        assert np.array_equal(make_sample.links_in(field), links)


@pytest.mark.slow
@pytest.mark.parametrize("mask", [0x01, 0xFF])
def test_every_byte_in_turn(victim, make_sample, mask):
    original, info, links, path = victim
    for at in range(len(original)):
        damaged = bytearray(original)
        damaged[at] ^= mask
        path.write_bytes(damaged)
        with suppress(DamagedFileError):
            field = open_field(path)
            if not field.verify():
                assert field.info == info
                assert np.array_equal(make_sample.links_in(field), links), at
