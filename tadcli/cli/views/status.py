"""The tables of `status`."""

from tadcli.cli.tables import Table, formatted, prose
from tadcli.storage.results import Result

_COUNTED = ("updates", "measurements")


def status_tables(result: Result) -> list[Table]:
    stored = result.details["stages"]
    stages = Table(
        f"Results in {result.details['folder']}",
        ["stage", "state", "rows"],
        [[row["stage"], row["state"], formatted(row["rows"])] for row in stored],
        [f"{row['stage']}: {row['reason']}" for row in stored if row.get("reason")],
    )
    chains = Table(
        "Chains, at their last checkpoints",
        ["chain", "state", *_COUNTED, "saved fields"],
        [
            [
                row["chain"],
                row["state"],
                *(prose(f"${row[key]}$ of ${row[f'{key}_wanted']}$") for key in _COUNTED),
                formatted(row["saved_fields"], "d"),
            ]
            for row in result.rows
        ],
    )
    return [stages, chains] if result.rows else [stages]
