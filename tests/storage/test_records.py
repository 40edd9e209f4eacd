import pytest

from tadcli.errors import DamagedFileError, TadcliError
from tadcli.storage.records import RecordStore


def test_values_come_back_exactly_and_only_for_their_inputs_and_code(tmp_path):
    store, values = RecordStore(tmp_path, "one"), {"third": 1 / 3, "tiny": [5e-324]}
    store.save({"chi": 2.0, "L": 8}, values)
    assert store.load({"L": 8, "chi": 2.0}) == values
    assert store.load({"L": 8, "chi": 2.0000000001}) is None
    assert RecordStore(tmp_path, "two").load({"chi": 2.0, "L": 8}) is None


def test_a_file_under_another_name_or_from_a_later_release_is_refused(tmp_path):
    store = RecordStore(tmp_path, "one")
    store.save({"L": 8}, {"x": 1.0})
    text = store.path({"L": 8}).read_text()
    store.path({"L": 10}).write_text(text)
    with pytest.raises(DamagedFileError, match="checksum"):
        store.load({"L": 10})
    store.path({"L": 8}).write_text(text.replace('"format": 1', '"format": 2'))
    with pytest.raises(TadcliError, match="Upgrade"):
        store.load({"L": 8})
