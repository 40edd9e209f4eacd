"""The tables of `measure`."""

from pathlib import Path

from tadcli.cli.tables import Cell, Table, formatted, maths, verbatim
from tadcli.cli.views.coupling import alpha_tables
from tadcli.cli.views.observables import Labels, observable_tables, table_of
from tadcli.storage.results import Result, Row, plain

_MEANS: dict[str, str | Cell] = {
    **{f"plaquette_{plane}": maths(f"P_{plane}") for plane in ("ss", "st")},
    **{f"rectangle_{plane}": maths(f"R_{plane}") for plane in ("ss", "st", "ts")},
    "link_s": "spatial link",
    "link_t": "temporal link",
    **{
        f"polyakov_{axis}_re": maths(f"Re P_{axis}") for axis in ("1", "2", "3", "4", "132", "m142")
    },
}
_OF_ONE_FIELD: dict[str, str | Cell] = {
    "t0_over_a2": maths("t0/a_s²"),
    "w0_over_a": maths("w0/a_s"),
    "charge": maths("Q"),
}


def _file(row: Row) -> Cell:
    return verbatim(f"{row['chain']}/{Path(row['file']).name}" if "chain" in row else row["file"])


def measure_tables(result: Result) -> list[Table]:
    rows = plain(result.details.get("means", result.rows))
    named: Labels = [("ensemble", lambda row: verbatim(row["ensemble"]))] * (len(rows) > 1)
    counted: Labels = [
        *named,
        ("lattice", lambda row: row["lattice"].replace("x", "×")),
        ("fields", lambda row: formatted(row["fields"], "d")),
    ]
    notes = ["Loops and Landau links are $Re Tr/N$; $s$ is space and $t$ is time."]
    if any(row["fields"] > 1 and row["plaquette_ss_err"] is None for row in rows):
        notes.append("An error takes at least five fields.")
    fields = plain(result.rows) if "means" in result.details else []
    return [
        *table_of("Each field", fields, [("file", _file)], _MEANS | _OF_ONE_FIELD),
        *table_of("Ensemble means", rows, counted, _MEANS, notes),
        *alpha_tables(rows, {"ensemble": "ensemble"} if named else {}),
        *observable_tables(result, rows, named, "ensemble"),
    ]
