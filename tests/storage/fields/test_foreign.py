"""The variants of NERSC, MILC, ILDG and SciDAC files that other codes write."""

import struct

import numpy as np
import pytest

from tadcli.errors import DamagedFileError

DTYPES = [">c16", "<c16", ">c8", "<c8"]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("rows", [2, 3])
@pytest.mark.parametrize("stated", ["fully", "without order", "not at all"])
def test_nersc(sample, open_bytes, dtype, rows, stated):
    changes = {
        "fully": {},
        "without order": {"FLOATING_POINT": f"IEEE{4 * int(dtype[2:])}"},
        "not at all": {"FLOATING_POINT": None},
    }[stated]
    field = open_bytes(sample.nersc(dtype, rows, **changes))
    assert (field.format, field.verify()) == ("nersc", [])
    assert sample.is_in(field)


def test_nersc_with_crlf_and_bytes_that_are_not_ascii(sample, open_bytes):
    field = open_bytes(sample.nersc(newline="\r\n", CREATOR="Lüscher = author"))
    assert field.verify() == [] and sample.is_in(field)


@pytest.mark.parametrize("colours", [2, 4, 5])
def test_the_last_row_is_rebuilt_for_any_number_of_colours(make_sample, open_bytes, colours):
    sample = make_sample(colours=colours)
    field = open_bytes(sample.nersc(rows=colours - 1))
    assert field.verify() == [] and sample.is_in(field)


@pytest.mark.parametrize(
    ("dtype", "working"), [(">c16", float), ("<c8", float), (">c8", np.single)]
)
def test_nersc_checksum_may_count_the_third_row(sample, open_bytes, dtype, working):
    stored = sample.links[..., :2, :].astype(dtype)
    (p, r), (q, s) = (
        np.moveaxis(x.astype(working), (-2, -1), (0, 1)) for x in (stored.real, stored.imag)
    )
    third = [
        part
        for j, k in ((1, 2), (2, 0), (0, 1))
        for part in (
            p[j] * r[k] - q[j] * s[k] - p[k] * r[j] + q[k] * s[j],
            -p[j] * s[k] - q[j] * r[k] + p[k] * s[j] + q[k] * r[j],
        )
    ]
    data = stored.tobytes() + np.array(third, stored.real.dtype).tobytes()
    checksum = sum(np.frombuffer(data, dtype[0] + "u4").tolist()) % 2**32
    assert open_bytes(sample.nersc(dtype, 2, CHECKSUM=f"{checksum:x}")).verify() == []


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"DIMENSION_3": None}, "has no DIMENSION_3"),
        ({"DIMENSION_1": "four"}, "DIMENSION_1 = 'FOUR'"),
        ({"DIMENSION_1": -4}, "size -4×3×2×5"),
        ({"DIMENSION_2": 10**30}, "not four extents"),
        ({f"DIMENSION_{mu}": 1024 for mu in (1, 2, 3, 4)}, "truncated, or its header is wrong"),
        ({"DATATYPE": "4D_U1_GAUGE"}, "DATATYPE"),
        ({"FLOATING_POINT": "VAX"}, "FLOATING_POINT"),
        ({"CHECKSUM": "none"}, "CHECKSUM"),
        ({"BOUNDARY_1": "TWISTED"}, "Only periodic"),
    ],
)
def test_a_bad_nersc_header_is_refused_on_opening(sample, open_bytes, changes, cause):
    with pytest.raises(DamagedFileError, match=rf"cfg\.100.*{cause}"):
        open_bytes(sample.nersc(**changes))


@pytest.mark.parametrize("name", ["plaquette", "link_trace"])
@pytest.mark.parametrize("error", [1.2e-5, np.nan])
def test_nersc_averages_are_checked_whatever_the_checksum(sample, open_bytes, name, error):
    data = sample.nersc(**{name.upper(): getattr(sample, name) + error})
    with pytest.raises(DamagedFileError, match=f"header gives the {name.replace('_', ' ')}"):
        open_bytes(data, ignore_checksum=True).verify()


def test_nersc_averages_may_be_as_rough_as_grid_allows(sample, open_bytes):
    assert open_bytes(sample.nersc(PLAQUETTE=sample.plaquette + 9e-6)).verify() == []


def test_nersc_extents_in_the_wrong_order_fail_the_plaquette(sample, open_bytes):
    with pytest.raises(DamagedFileError, match="plaquette"):
        open_bytes(sample.nersc(DIMENSION_1=3, DIMENSION_2=4)).verify()


def test_what_is_odd_but_harmless_gets_a_warning(sample, open_bytes):
    data = sample.nersc(CHECKSUM=None, PLAQUETTE=None, BOUNDARY_4="ANTIPERIODIC") + b"\n\n"
    surplus, boundary, checksum = open_bytes(data).verify()
    assert "2 bytes after" in surplus and "BOUNDARY_4" in boundary and "no checksum" in checksum


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("order", ["natural", "shuffled", "even first"])
def test_milc(sample, open_bytes, dtype, order):
    volume = np.prod(sample.size)
    site_list = {
        "natural": None,
        "shuffled": np.random.default_rng(2).permutation(volume),
        "even first": np.r_[0:volume:2, 1:volume:2],
    }[order]
    field = open_bytes(sample.milc(dtype, site_list))
    assert (field.format, field.verify()) == ("milc", [])
    assert sample.is_in(field)


@pytest.mark.parametrize("dtype", [">c16", "<c16"])
def test_milc_in_double_precision_as_glu_writes_it(sample, open_bytes, dtype):
    field = open_bytes(sample.milc(dtype, magic=20104))
    assert field.verify() == [] and sample.is_in(field)


def test_milc_site_list_must_name_every_site(sample, open_bytes):
    site_list = np.arange(np.prod(sample.size))
    site_list[7] = 8
    with pytest.raises(DamagedFileError, match="site list"):
        open_bytes(sample.milc(site_list=site_list)).verify()


def test_milc_order_flag_must_be_known(sample, open_bytes):
    data = bytearray(sample.milc())
    struct.pack_into("<i", data, 84, 2)
    with pytest.raises(DamagedFileError, match="order flag is 2"):
        open_bytes(data)


@pytest.mark.parametrize("at", [88, 92])
def test_both_milc_checksums_count(sample, open_bytes, at):
    data = bytearray(sample.milc())
    data[at] ^= 1
    with pytest.raises(DamagedFileError, match="checksum"):
        open_bytes(data).verify()


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(("standard", "rows"), [("ildg", None), ("ildg", 2), ("scidac", None)])
def test_lime(sample, open_bytes, standard, dtype, rows):
    field = open_bytes(sample.lime({"xlf-info": "odd"}, sample.records(standard, dtype, rows)))
    assert (field.format, field.verify()) == ("ildg", [])
    assert sample.is_in(field)


def test_ildg_needs_no_checksum(sample, open_bytes):
    records = sample.records()
    del records["scidac-checksum"]
    field = open_bytes(sample.lime(records))
    (warning,) = field.verify()
    assert "no checksum" in warning and sample.is_in(field)


def test_the_first_gauge_field_is_read_with_its_own_checksum(sample, make_sample, open_bytes):
    vector = sample.records("scidac", rows=1) | {
        "scidac-private-record-xml": "<datatype>D3_ColorVector</datatype><datacount>1</datacount>"
    }
    fields = [it.records("scidac") for it in (sample, make_sample(seed=2))]
    field = open_bytes(sample.lime(vector, *fields))
    (warning,) = field.verify()
    assert "holds 2 fields" in warning and sample.is_in(field)


@pytest.mark.parametrize(
    ("standard", "kind", "old", "new", "cause"),
    [
        ("ildg", "ildg-format", "<lx> 4", "<lx> 1000", "promises 1000×3×2×5"),
        ("ildg", "ildg-format", "<lt>", "<lq>", "no ildg-format record with <lt>"),
        ("ildg", "ildg-format", ">64", ">16", "<precision>"),
        ("ildg", "ildg-format", "su3gauge", "u1phase", "<field>"),
        ("ildg", "scidac-checksum", "<sumb>", "<sumb>x", "<sumb>"),
        ("scidac", "scidac-private-file-xml", "5 <", "<", "not four extents"),
        ("scidac", "scidac-private-file-xml", ">0<", ">2<", "one part"),
        ("scidac", "scidac-private-record-xml", ">4<", ">1<", "no gauge field"),
    ],
)
def test_a_bad_lime_description_is_refused(sample, open_bytes, standard, kind, old, new, cause):
    records = sample.records(standard)
    records[kind] = records[kind].replace(old, new)
    with pytest.raises(DamagedFileError, match=rf"cfg\.100.*{cause}"):
        open_bytes(sample.lime(records))
