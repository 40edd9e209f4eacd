"""The tables installed in tadcli/data. docs/architecture.md says how each is remade."""

import json
import subprocess
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from tadcli.storage.atomic import write_text
from tadcli.storage.results import Row, plain, read_json
from tadcli.theory.actions import Action, built_in_name

FORMAT = 1
FOLDER = Path(__file__).parents[1] / "data"


@cache
def read_shipped(name: str) -> list[Row]:
    """The rows of tadcli/data/<name>.json."""
    stored = read_json(FOLDER / f"{name}.json", FORMAT)
    return [dict(zip(stored["columns"], row, strict=True)) for row in stored["rows"]]


def rows_for(action: Action, name: str) -> list[Row]:
    """A table's rows for this action, N and scheme, whatever the card calls it, at every χ."""
    wanted = built_in_name(action), action.colours, action.tadpole
    rows = read_shipped(name)
    return [row for row in rows if (row["action"], row["colours"], row["tadpole"]) == wanted]


def source_commit() -> str:
    """The commit that this code is at. It ends in "+changes" if the code has been edited since."""

    def git(*words: str) -> str:
        return subprocess.run(["git", *words], cwd=FOLDER, capture_output=True, text=True).stdout

    is_edited = bool(git("status", "--porcelain", "--", ":/*.py"))
    return (git("rev-parse", "--short", "HEAD").strip() or "unknown") + "+changes" * is_edited


def write_shipped(name: str, rows: Sequence[Row], command: str) -> None:
    """A row to a line, so that a change can be reviewed. `command` is what made the rows."""
    origin = {"command": command, "commit": source_commit()}
    columns = list(dict.fromkeys(column for row in rows for column in row))
    head = json.dumps({"format": FORMAT, **origin, "columns": columns})
    lines = ",\n".join(json.dumps(plain(list(map(row.get, columns)))) for row in rows)
    write_text(FOLDER / f"{name}.json", f'{head[:-1]}, "rows": [\n{lines}\n]}}\n')
    read_shipped.cache_clear()
