import struct

import numpy as np
import pytest

from tadcli.errors import DamagedFileError, InputError
from tadcli.storage.fields import looks_like_field


@pytest.fixture(params=[(4, 6, 2, 8), (2, 2, 2, 2)])
def sample(make_sample, request):
    return make_sample(request.param)


def test_a_file_is_read_and_written_as_defined(sample, open_bytes, tmp_path):
    expected = sample.openqcd()
    field = open_bytes(expected)
    assert (field.format, field.info, field.verify()) == ("openqcd", sample.info(), [])
    assert np.array_equal(sample.links_in(field), sample.links)
    written = sample.write(tmp_path / "f", "openqcd").read_bytes()
    assert written[24:] == expected[24:]
    assert struct.unpack_from("<4id", written) == pytest.approx(
        struct.unpack_from("<4id", expected), abs=1e-14
    )


def test_truncation_and_a_wrong_plaquette_are_found(sample, open_bytes, tmp_path):
    data = bytearray(sample.openqcd())
    for kept in (20, 500, -20):
        with pytest.raises(DamagedFileError, match="truncated"):
            open_bytes(data[:kept])
        assert looks_like_field(tmp_path / "cfg.100")
    struct.pack_into("<d", data, 16, 1.7)
    with pytest.raises(DamagedFileError, match=r"plaquette 0\.566"):
        open_bytes(data).verify()


def test_odd_extents_cannot_be_written(make_sample, tmp_path):
    with pytest.raises(InputError, match="even extents"):
        make_sample((4, 3, 2, 2)).write(tmp_path / "f", "openqcd")
