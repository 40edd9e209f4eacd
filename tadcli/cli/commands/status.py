from tadcli.cli.options import CardArgument, Shared, with_shared_options
from tadcli.cli.tables import Table, formatted
from tadcli.storage.results import Result


def _tables(result: Result) -> list[Table]:
    stages = Table(
        f"Results in {result.details['folder']}",
        ["stage", "state", "rows"],
        [[row["stage"], row["state"], formatted(row["rows"])] for row in result.details["stages"]],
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


@with_shared_options
def status(shared: Shared, card_path: CardArgument) -> None:
    """Show what is done and what is left.

    It only reads the output folder, so it is safe beside a running job.
    """
    card = shared.card(card_path)
    from tadcli.stages.status import run

    shared.show(run(card, shared.job(card_path.stem)), _tables)
