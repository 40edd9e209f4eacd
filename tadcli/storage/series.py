"""A chain's measurements as a table for other programs. The checkpoint holds the original."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from tadcli.storage.atomic import write_text

FORMAT = 1


def write_series(path: Path, series: Mapping[str, Sequence[float | None]]) -> None:
    """A CSV file with a column for each observable and a row for each measurement."""
    rows = zip(*series.values(), strict=True)
    lines = (",".join("nan" if value is None else repr(value) for value in row) for row in rows)
    header = f"# tadcli measurements, format {FORMAT}", ",".join(series)
    write_text(path, "\n".join([*header, *lines, ""]))
