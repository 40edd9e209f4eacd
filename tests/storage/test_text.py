import codecs

import pytest

from tadcli.errors import InputError
from tadcli.storage.text import plain_typography, read_text

TEXT = "beta;u_s\n6,0;0,8795 ± 0,0011 “é”\n"


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16-le", "utf-16-be", "cp1252")),
        codecs.BOM_UTF16_LE + TEXT.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        codecs.BOM_UTF32_LE + TEXT.encode("utf-32-le"),
        codecs.BOM_UTF32_BE + TEXT.encode("utf-32-be"),
        TEXT.replace("\n", "\r\n").encode() + b"\x1a",
        TEXT.replace("\n", "\r").encode(),
    ],
    ids=range(11),
)
def test_text_is_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "table").write_bytes(data)
    assert read_text(tmp_path / "table", len(data)) == TEXT


@pytest.mark.parametrize(
    ("data", "cause"), [(b"x" * 101, "limit of 100 bytes"), (b"PK\3\4\0 zipped", "not a text file")]
)
def test_what_is_refused(tmp_path, data, cause):
    (tmp_path / "table").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "table", 100)


def test_a_folder_is_not_text(tmp_path):
    with pytest.raises(InputError, match="Is a directory"):
        read_text(tmp_path, 100)


def test_typography_becomes_ascii_and_letters_stay():
    assert plain_typography("“χ”\u00a0=\u2009−0.5\u200b ‘ü’") == "\"χ\" = -0.5 'ü'"
