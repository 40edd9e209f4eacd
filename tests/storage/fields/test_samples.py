"""Files written by other codes, against the values that those codes find."""

import numpy as np
import pytest

from tadcli.errors import DamagedFileError
from tadcli.storage.fields import open_field, write_field
from tadcli.storage.fields.survey import Averages


@pytest.mark.parametrize(
    ("name", "format", "size", "plaquette", "link"),
    [
        ("milc_4444.lat", "milc", (4, 4, 4, 4), 0.5948502, 0.6467587),
        ("milc_4444.ildg", "ildg", (4, 4, 4, 4), 0.5948502, 0.6467587),
        ("milc_4448.lat", "milc", (4, 4, 4, 8), 0.5690557, 0.0692166),
        ("milc_8888.lat", "milc", (8, 8, 8, 8), 0.5935602, -0.0006456),
        ("nersc_4448_little.nersc", "nersc", (4, 4, 4, 8), 0.5985456, -0.0007742),
        ("nersc_6666_two_row.nersc", "nersc", (6, 6, 6, 6), 0.5017454, 0.7322857),
    ],
)
def test_plaquette_and_link(configs, name, format, size, plaquette, link):
    field = open_field(configs / name)
    assert (field.format, field.info.size, field.info.twist) == (format, size, 0)
    assert field.verify() == []
    averages = Averages()
    for t in range(size[3]):
        averages.add(field.timeslice(t))
    assert averages.plaquette == pytest.approx(plaquette, abs=1e-6)
    assert averages.link_trace == pytest.approx(link, abs=1e-6)


def test_one_field_in_two_formats(configs, sample):
    milc, ildg = (open_field(configs / f"milc_4444.{suffix}") for suffix in ("lat", "ildg"))
    assert np.array_equal(sample.links_in(milc), sample.links_in(ildg))


def test_milc_checksums_are_written_as_milc_wrote_them(configs, sample, tmp_path):
    field = open_field(configs / "milc_4444.lat")
    write_field(tmp_path / "copy", "milc", field.info, sample.links_in(field))
    after_time_stamp = slice(84, None)
    assert (tmp_path / "copy").read_bytes()[after_time_stamp] == (
        field.path.read_bytes()[after_time_stamp]
    )


def test_bad_checksum_is_refused(configs):
    with pytest.raises(DamagedFileError, match=r"milc_bad_checksum\.lat.*--ignore-checksum"):
        open_field(configs / "milc_bad_checksum.lat").verify()


@pytest.mark.parametrize(
    ("name", "plaquette", "remark"),
    [
        ("no_xml.ildg", 0.5682157501, "inferred"),
        ("grid_scidac_checkpoint.lime", 0.5948501542, None),
        ("antiperiodic_folded.lime", 0.5948501542, "sign is undone"),
        ("su2_labelled_su3.nersc", 0.8153173315, "SU(2)"),
        ("su4_labelled_su3.nersc", 0.8444422317, "SU(4)"),
        ("periodic.openqcd", 0.5948501542, None),
        ("checksum_of_swapped_words.nersc", 0.5948501542, None),
        ("wrong_xlf_plaquette.ildg", 0.5948501542, "0.591234568, and its links 0.594850154"),
        ("gparity_x.ildg", 0.7558025732, "0.856088000, and its links 0.7558"),
        ("lx_lz_exchanged.ildg", 0.0788435493, "0.569055720, and its links 0.0788"),
    ],
)
def test_unusual_files(configs, name, plaquette, remark):
    field, averages = open_field(configs / "unusual" / name), Averages()
    assert remark in field.verify()[0] if remark else field.verify() == []
    for t in range(field.info.size[3]):
        averages.add(field.timeslice(t))
    assert averages.plaquette == pytest.approx(plaquette, abs=1e-9)
