"""HiRep, Bridge++, openQCD 2's blocks and numpy, each built here from the format's definition."""

import gzip
import io
import struct

import numpy as np
import pytest

from tadcli.errors import DamagedFileError
from tadcli.storage.fields import Expected, UnsupportedFileError, looks_like_field, open_field

SIZE = 4, 6, 4, 8


@pytest.fixture(scope="module")
def smooth(make_sample):
    return make_sample(SIZE).smoothed()


def hirep(sample, as_quaternions=False):
    lx, ly, lz, lt = sample.size
    parts = [struct.pack(">5id", sample.colours, lt, lx, ly, lz, sample.plaquette)]
    for t, x, y, z in np.ndindex(lt, lx, ly, lz):
        for u in sample.links[t, z, y, x, [3, 0, 1, 2]]:
            quaternion = u[0, 0].real, u[0, 1].imag, u[1, 0].real, u[0, 0].imag
            parts.append(
                struct.pack(">4d", *quaternion) if as_quaternions else u.astype(">c16").data
            )
    return b"".join(parts)


@pytest.mark.parametrize(
    ("colours", "quaternions"), [(2, True), (2, False), (3, False), (4, False)]
)
def test_hirep(make_sample, open_bytes, colours, quaternions):
    sample = make_sample((4, 3, 2, 5), colours)
    data = hirep(sample, quaternions)
    field = open_bytes(data)
    assert (field.format, field.verify(), sample.is_in(field)) == ("hirep", [], True)
    with pytest.raises(DamagedFileError, match="truncated"):
        open_bytes(data[:-100])


def bridge(sample, name, order="<"):
    if name == "Binary":
        return sample.data(">c16")
    if name == "Text":
        return "".join(f"{x:.14e}\n" for x in sample.links.view(float).ravel()).encode()
    links = np.moveaxis(sample.links, 4, 0) if name == "Fortran_JLQCD" else sample.links
    marker = struct.pack(order + "I", links.nbytes)
    return marker + links.astype(order + "c16").tobytes() + marker


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("Binary", ">"),
        ("Text", ""),
        ("Fortran_ILDG", "<"),
        ("Fortran_JLQCD", "<"),
        ("Fortran_JLQCD", ">"),
    ],
)
def test_bridge(smooth, open_bytes, name, order):
    field = open_bytes(bridge(smooth, name, order))
    (warning,) = field.verify()
    assert smooth.is_in(field) and looks_like_field(field.path) and "4×6×4×8" in warning
    if not name.startswith("Fortran"):
        with pytest.raises(DamagedFileError, match="cut short"):
            open_bytes(bridge(smooth, name)[:-100])


@pytest.mark.parametrize("kept", [np.s_[:4], np.s_[:, :, :4]])
def test_a_part_without_a_header_does_not_pass_for_a_field(smooth, open_bytes, kept):
    with pytest.raises(UnsupportedFileError, match=r"not a whole periodic field.* in [ty],"):
        open_bytes(smooth.links[kept].astype(">c16").tobytes()).verify()


def test_a_part_with_a_header_is_warned_of(make_sample, smooth, open_bytes):
    part = make_sample((4, 6, 4, 4))
    part.links = smooth.links[:4]
    (warning,) = open_bytes(part.milc()).verify()
    assert "is not periodic" in warning and "boundary in t," in warning


def test_a_later_scidac_part_is_known_by_its_site_list(smooth, open_bytes):
    data = smooth.lime({"scidac-sitelist": bytes(8), "scidac-binary-data": smooth.data(">c8")})
    with pytest.raises(UnsupportedFileError, match="one part of a SciDAC field"):
        open_bytes(data)


def test_every_stated_plaquette_is_checked_also_in_xml(smooth, open_bytes):
    stated = {
        "scidac-record-xml": f"<plaq>{smooth.plaquette:.8f}</plaq>",
        "xlf-info": "<xlf-info>\n <plaquette>1.234e-01</plaquette></xlf-info>",
    }
    (warning,) = open_bytes(smooth.lime(stated, smooth.records())).verify()
    assert "gives the plaquette 0.1234" in warning


def openqcd_blocks(sample, block):
    """By number. The extents of a block are (t, x, y, z)."""
    whole, (lx, ly, lz, lt) = sample.openqcd(), sample.size
    lines = np.frombuffer(whole[24:], f"V{8 * 144}").reshape(lt, lx, ly, lz // 2)
    for number, place in enumerate(np.ndindex(*np.floor_divide((lt, lx, ly, lz), block))):
        t, x, y, z = first = np.multiply(place, block)
        nt, nx, ny, nz = block
        header = struct.pack("<12i", lt, lx, ly, lz, *block, *first) + whole[16:24]
        part = lines[t : t + nt, x : x + nx, y : y + ny, z // 2 : (z + nz) // 2]
        yield number, header + part.tobytes()


@pytest.mark.parametrize("folder", [".", "{high}/{low}"])
def test_openqcd_blocks_are_joined(smooth, open_bytes, tmp_path, folder):
    ((_, single),) = openqcd_blocks(smooth, (8, 4, 6, 4))
    assert smooth.is_in(open_bytes(single))
    paths = []
    for number, data in openqcd_blocks(smooth, (4, 4, 2, 2)):
        paths.append(tmp_path / folder.format(high=number // 4, low=number % 4) / f"n1_b{number}")
        paths[-1].parent.mkdir(parents=True, exist_ok=True)
        paths[-1].write_bytes(data)
    field = open_field(paths[0])
    assert (field.verify(), smooth.is_in(field)) == ([], True)
    with pytest.raises(UnsupportedFileError, match=r"one of 12 parts .* Give only block 0"):
        open_field(paths[5])
    paths[5].unlink()
    with pytest.raises(UnsupportedFileError, match="only 11 of them"):
        open_field(paths[0])


@pytest.mark.parametrize("unused", [None, np.s_[-1, :, :, :, 3], np.s_[0]])
def test_a_schroedinger_functional_is_named(make_sample, open_bytes, unused):
    sample = make_sample((4, 4, 4, 6)).smoothed()
    sample.links[int(unused == 0), :, :, :, :3] = np.diag(np.exp([0.1j, 0.2j, -0.3j]))
    if unused is not None:
        sample.links[unused] = 0
    for data in (sample.openqcd(), sample.milc(), hirep(sample)):
        with pytest.raises(UnsupportedFileError, match="Schrödinger-functional") as refusal:
            open_bytes(data).verify()
        assert "damaged" not in str(refusal.value)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def test_npy_in_our_order_needs_no_word(smooth, open_bytes):
    pairs = smooth.links.view(float).reshape(*smooth.links.shape, 2)
    for data in (npy(smooth.links), gzip.compress(npy(smooth.links), 1), npy(pairs)):
        field = open_bytes(data)
        assert (field.verify(), smooth.is_in(field)) == ([], True)
    with pytest.raises(DamagedFileError, match="truncated"):
        open_bytes(npy(smooth.links)[:-8])
    with pytest.raises(UnsupportedFileError, match=r"in the shape \(6, 4, 4, 3, 3\)"):
        open_bytes(npy(smooth.links[0, 0]))


@pytest.mark.parametrize(
    ("moves", "mus", "named"),
    [
        ((4, 0, 1, 2, 3, 5, 6), [0, 1, 2, 3], "U[μ, t, z, y, x] with μ = x, y, z, t"),
        ((3, 2, 1, 0, 4, 5, 6), [0, 1, 2, 3], "U[x, y, z, t, μ] with μ = x, y, z, t"),
        ((0, 3, 2, 1, 4, 5, 6), [3, 0, 1, 2], "U[t, x, y, z, μ] with μ = t, x, y, z"),
        ((0, 1, 2, 3, 4, 6, 5), [0, 1, 2, 3], "U[t, z, y, x, μ, column, row]"),
        ((5, 6, 3, 2, 1, 0, 4), [0, 1, 2, 3], "U[row, column, x, y, z, t, μ]"),
    ],
)
def test_the_order_of_an_arrays_axes_is_found(make_sample, open_bytes, moves, mus, named):
    sample = make_sample((4, 4, 4, 6)).smoothed()
    array = sample.links[:, :, :, :, mus].transpose(moves)
    field = open_bytes(npy(array))
    (warning,) = field.verify()
    assert f"is read as {named}" in warning and sample.is_in(field)
    assert np.array_equal(field.order.arranged(sample.links), array)
    stated = open_bytes(npy(array), expected=Expected(None, None, 0, *field.order))
    assert (stated.verify(), sample.is_in(stated)) == ([], True)


def test_a_stated_order_is_kept_but_doubted(smooth, open_bytes):
    (warning, *_) = open_bytes(npy(smooth.links), expected=Expected(directions="txyz")).verify()
    assert "as stated. But its plaquettes point to U[t, z, y, x, μ] with μ = x, y, z, t" in warning
