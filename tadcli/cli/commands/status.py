from tadcli.cli.key_options import CHAINS
from tadcli.cli.options import OptionalCard, Shared, stage_command
from tadcli.cli.tables import Table, formatted
from tadcli.storage.results import Result


def _tables(result: Result) -> list[Table]:
    stages = Table(
        f"Results in {result.details['folder']}",
        ["stage", "state", "rows"],
        [[row["stage"], row["state"], formatted(row["rows"])] for row in result.details["stages"]],
        [
            f"{row['stage']}: {row['reason']}"
            for row in result.details["stages"]
            if row.get("reason")
        ],
    )
    chains = Table(
        "Chains, at their last checkpoints",
        ["chain", "state", "updates", "measurements", "saved fields"],
        [
            [
                row["chain"],
                row["state"],
                *(f"{row[key]} of {row[f'{key}_wanted']}" for key in ("updates", "measurements")),
                formatted(row["saved_fields"], "d"),
            ]
            for row in result.rows
        ],
    )
    return [stages, chains] if result.rows else [stages]


@stage_command(*CHAINS)
def status(shared: Shared, path: OptionalCard = None) -> None:
    """Show what is done and what is left.

    It only reads the output folder, so it is safe beside a running job.

    Examples:
        tadcli status --action wilson --beta 6.0 --size 4x4x4x4 --twist 0
        tadcli status my.toml
    """
    card, job = shared.start(path)
    from tadcli.stages.status import run

    shared.show(run(card, job), _tables)
