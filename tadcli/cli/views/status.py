"""The tables of `status`."""

from dataclasses import replace

from tadcli.cli.tables import Cell, Table, formatted, prose
from tadcli.storage.results import Result, Row

_COUNTED = ("updates", "measurements")


def _listed_stages(result: Result) -> list[Row]:
    return [row for row in result.details["stages"] if row.get("listed", True)]


def with_stage_rows(result: Result) -> Result:
    """For a CSV, which has no `details`: the stages' states follow the chains'."""
    columns = "stage", "state", "rows", "reason"
    stages = [{key: row[key] for key in columns} for row in _listed_stages(result)]
    return replace(result, rows=result.rows + stages)


def _count(row: Row, key: str) -> str | Cell:
    wanted = row.get(f"{key}_wanted")
    return formatted(row[key], "d") if wanted is None else prose(f"${row[key]}$ of ${wanted}$")


def status_tables(result: Result) -> list[Table]:
    stored = _listed_stages(result)
    stages = Table(
        f"Results in {result.details['folder']}",
        ["stage", "state", "rows"],
        [[row["stage"], row["state"], formatted(row["rows"])] for row in stored],
        [f"{row['stage']}: {row['reason']}" for row in stored if row.get("reason")]
        + ["No command has written to this folder."] * (not stored),
    )
    chains = Table(
        "Chains, at their last checkpoints",
        ["chain", "state", *_COUNTED, "saved fields"],
        [
            [
                row["chain"],
                row["state"],
                *(_count(row, key) for key in _COUNTED),
                formatted(row["saved_fields"], "d"),
            ]
            for row in result.rows
        ],
    )
    return [stages, chains] if result.rows else [stages]
