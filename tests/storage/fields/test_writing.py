import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from tadcli.errors import InputError, TadcliError
from tadcli.storage.fields import (
    SUFFIXES,
    FieldInfo,
    lime,
    open_field,
    require_writable,
    write_field,
)

FOREIGN = ["nersc", "ildg", "milc", "openqcd"]
each_format = pytest.mark.parametrize("format", SUFFIXES)


@pytest.fixture
def sample(make_sample):
    return make_sample((4, 2, 6, 4))


@pytest.mark.parametrize("format", ["tadcli", "nersc", "ildg", "milc"])
@pytest.mark.parametrize("size", [(4, 3, 2, 5), (1, 1, 1, 1), (14, 13, 12, 2)])
def test_round_trip(make_sample, tmp_path, format, size):
    sample = make_sample(size)
    field = open_field(sample.write(tmp_path / "new folder" / "champ é [1]", format))
    assert (field.format, field.info, field.verify()) == (format, sample.info(), [])
    expected = sample.links.astype(np.complex64 if format == "milc" else complex)
    for t in reversed(range(size[3])):
        links = field.timeslice(t)
        assert links.dtype == complex and links.flags.writeable
        assert np.array_equal(links, expected[t])
    for outside in (-1, size[3]):
        with pytest.raises(IndexError):
            field.timeslice(outside)


@pytest.mark.parametrize(("colours", "twist"), [(2, 2), (3, 4), (4, 3), (7, 0)])
def test_our_format_keeps_twist_and_metadata(make_sample, tmp_path, colours, twist):
    sample = make_sample(colours=colours)
    metadata = {"action": "Lüscher–Weisz", "beta": 0.1 + 0.2, "loops": [[1, 2, -1, -2]] * 9000}
    field = open_field(sample.write(tmp_path / "f", "tadcli", twist=twist, metadata=metadata))
    assert (field.info, field.verify()) == (sample.info(twist=twist, metadata=metadata), [])
    assert np.array_equal(sample.links_in(field), sample.links)


def test_ildg_holds_other_groups(make_sample, tmp_path):
    sample = make_sample(colours=4)
    field = open_field(sample.write(tmp_path / "f", "ildg", metadata={"note": "<lx>9</lx> &"}))
    assert (field.info, field.verify()) == (sample.info(), [])
    assert sample.is_in(field)


def test_nersc_header_states_the_averages(make_sample, tmp_path):
    sample = make_sample((14, 13, 12, 3))
    data = sample.write(tmp_path / "f", "nersc", metadata={"sequence_number": 0}).read_bytes()
    header, _, links = data.partition(b"END_HEADER\n")
    stated = dict(re.findall(r"(\w+) = (.*)", header.decode()))
    assert links == sample.data(">c16")
    assert int(stated["CHECKSUM"], 16) == np.frombuffer(links, ">u4").sum(dtype=np.uint32)
    assert float(stated["PLAQUETTE"]) == pytest.approx(sample.plaquette, abs=2e-14)
    assert float(stated["LINK_TRACE"]) == pytest.approx(sample.link_trace, abs=2e-14)
    assert (stated["FLOATING_POINT"], stated["SEQUENCE_NUMBER"]) == ("IEEE64BIG", "1")


def test_milc_file_is_as_defined(sample, tmp_path):
    written, expected = sample.write(tmp_path / "f", "milc").read_bytes(), sample.milc()
    assert (written[:20], written[84:]) == (expected[:20], expected[84:])


def test_ildg_file_is_as_defined(sample, tmp_path):
    path = sample.write(tmp_path / "cfg.7", "ildg")
    data, expected = path.read_bytes(), sample.records()
    written = {it.kind: data[it.offset :][: it.length] for it in lime.records(path)}
    assert list(written)[-4:] == [
        "ildg-format",
        "ildg-data-lfn",
        "ildg-binary-data",
        "scidac-checksum",
    ]
    stated = re.search(rb"<usqcdInfo>.*<plaq>(.*)</plaq>", written["scidac-record-xml"])
    assert float(stated[1]) == pytest.approx(sample.plaquette, abs=2e-14)
    assert written["ildg-data-lfn"].endswith(b"/cfg.7")
    assert written["ildg-binary-data"] == expected["ildg-binary-data"]
    assert expected["scidac-checksum"].encode() in written["scidac-checksum"]


@each_format
def test_the_same_field_gives_the_same_file(sample, tmp_path, format):
    first, second = (sample.write(tmp_path / folder / "f", format) for folder in "ab")
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize("format", FOREIGN)
def test_a_twisted_field_cannot_pass_for_a_periodic_one(sample, tmp_path, format):
    with pytest.raises(InputError, match=r"twist = 2.*periodic"):
        sample.write(tmp_path / "f", format, twist=2)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("format", "cause"), [("nersc", "not 2"), ("milc", "not 2"), ("cern", "not a field format")]
)
def test_formats_that_cannot_hold_the_field(format, cause):
    with pytest.raises(InputError, match=cause):
        require_writable(format, FieldInfo((4, 4, 4, 4), colours=2))


@each_format
@pytest.mark.parametrize("fault", ["few", "many", "shape", "not finite", "source fails"])
def test_a_failed_write_leaves_the_old_file(sample, tmp_path, format, fault):
    def failing():
        yield sample.links[0]
        raise TadcliError("stopped")

    timeslices = {
        "few": sample.links[:-1],
        "many": [*sample.links, sample.links[0]],
        "shape": sample.links.swapaxes(1, 3),
        "not finite": [*sample.links[:-1], sample.links[-1] * np.nan],
        "source fails": failing(),
    }[fault]
    path = tmp_path / "f"
    path.write_text("old")
    with pytest.raises(TadcliError):
        write_field(path, format, sample.info(), timeslices)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


FULL_DISK = """
import resource
import numpy as np
from tadcli.errors import TadcliError
from tadcli.storage.fields import SUFFIXES, FieldInfo, write_field

info = FieldInfo((4, 4, 4, 4))
links = np.broadcast_to(np.eye(3), (4, *info.timeslice_shape))
for room in (0, 50, 3000, 70_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    for format in SUFFIXES:
        try:
            write_field("f", format, info, links)
        except TadcliError as error:
            print(error)
"""


def test_a_full_disk_is_a_clear_error(tmp_path):
    # In a process of its own, because a mishandled HDF5 file crashes only on exit.
    (tmp_path / "f").write_text("old")
    done = subprocess.run(
        [sys.executable, "-B", "-c", FULL_DISK], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("Cannot write f: File too large") == 4 * len(SUFFIXES)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@each_format
def test_the_whole_field_is_never_in_memory(make_sample, tmp_path, format):
    (links,) = make_sample((4, 4, 4, 1)).links
    info = FieldInfo((4, 4, 4, 100))
    tracemalloc.start()
    try:
        write_field(tmp_path / "f", format, info, (links.copy() for _ in range(100)))
        open_field(tmp_path / "f").verify()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 25 * links.nbytes


@pytest.mark.parametrize("arguments", [[(4, 4, 4, 4.5)], ["4444"], [(4, 4, 4, 4), 2.5]])
def test_a_size_is_never_rounded(arguments):
    with pytest.raises(InputError, match="whole numbers"):
        FieldInfo(*arguments)
