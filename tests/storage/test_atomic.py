import errno

import pytest

from tadcli.errors import Interrupted, TadcliError
from tadcli.storage.atomic import remove_leftovers, replacing, write_text


def test_the_old_file_stands_until_the_new_one_is_whole(tmp_path):
    path = tmp_path / "new folder" / "result"
    write_text(path, "old β")
    with replacing(path) as partial:
        partial.write_text("new")
        assert path.read_text(encoding="utf-8") == "old β"
    assert [file.read_text() for file in path.parent.iterdir()] == ["new"]


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (OSError(errno.ENOSPC, "from a library"), "Cannot write .*result: No space left"),
        (Interrupted("stopped"), "stopped"),
    ],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, failure, message):
    write_text(tmp_path / "result", "old")
    with pytest.raises(TadcliError, match=message), replacing(tmp_path / "result") as partial:
        partial.write_text("half")
        raise failure
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_folder_that_is_a_file(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(TadcliError, match="Cannot write"):
        write_text(tmp_path / "out" / "result", "text")


def test_only_our_own_leftovers_are_removed(tmp_path):
    kept = tmp_path / "chain" / "notes.partial"
    with replacing(kept) as partial:
        partial.touch()
    partial.write_text("left by a killed job")
    remove_leftovers(tmp_path)
    assert list(kept.parent.iterdir()) == [kept]
