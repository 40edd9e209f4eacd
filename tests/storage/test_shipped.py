import json
import re

from tadcli.storage import shipped


def test_each_table_names_the_command_and_the_commit_that_made_it(repository):
    heads = [json.loads(path.read_text()) for path in shipped.FOLDER.glob("*.json")]
    origins = [f"made by `{head['command']}` at commit {head['commit']}" for head in heads]
    origins += [path.read_text().split("\n")[0] for path in repository.glob("docs/results/*.csv")]
    assert len(origins) >= 12
    for origin in origins:
        assert re.search(r"made by `python -m tools.+` at commit [0-9a-f]{7}", origin)


def test_a_table_that_is_written_says_so_too(monkeypatch, tmp_path):
    monkeypatch.setattr(shipped, "FOLDER", tmp_path)
    shipped.write_shipped("mine", [{"x": 1.5}], "make mine")
    stored = json.loads((tmp_path / "mine.json").read_text())
    assert (stored["command"], stored["commit"], stored["rows"]) == (
        "make mine",
        "unknown",
        [[1.5]],
    )
