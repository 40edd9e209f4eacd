from pathlib import Path
from typing import Annotated

import typer

from tadcli.cli.key_options import KeyOption
from tadcli.cli.options import MaxTime, Shared, stage_command
from tadcli.cli.views.gaugefix import gaugefix_tables


def _is_card(path: Path) -> bool:
    """By content, as field files are named freely; whatever is not text is taken for a field."""
    from tadcli.storage.fields import looks_like_field

    if looks_like_field(path):
        return False
    if path.suffix.lower() == ".toml" or not path.is_file():
        return path.suffix.lower() == ".toml"
    with path.open("rb") as file:
        return b"[action]" in file.read(1 << 16).replace(b"\0", b"").lower()


@stage_command(
    KeyOption("action.chi", "X", "The rescaled anisotropy χ in the gauge condition."),
    KeyOption("gaugefix.functional", "NAME", "improved (the default), or standard: Re Tr U."),
)
def gaugefix(
    shared: Shared,
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="[CARD] [FILE]...",
            help="A run card, field files (NERSC, ILDG, SciDAC, MILC, openQCD or tadcli's, "
            "gzipped or not), or both.",
        ),
    ],
    save: Annotated[
        str | None,
        typer.Option(
            metavar="FORMAT", help="Write the fixed fields as tadcli, nersc, ildg, milc or openqcd."
        ),
    ] = None,
    ignore_checksum: Annotated[
        bool, typer.Option("--ignore-checksum", help="Read a file that fails its checksum.")
    ] = False,
    max_time: MaxTime = None,
) -> None:
    """Fix fields to Landau gauge and measure the mean link.

    With a card alone, the fields are those that evolve saved. Inputs are never changed, and a run
    over many fields resumes where it stopped.

    Examples:
        tadcli gaugefix cfg.1000.nersc --functional standard --save ildg
        tadcli gaugefix my.toml
    """
    card_path, files = (paths[0], paths[1:]) if _is_card(paths[0]) else (None, paths)
    overrides = [f"gaugefix.save={save}"] if save else []
    card = shared.card(card_path, overrides, None if card_path else {"action.name": "wilson"})
    job = shared.job(card_path.stem if card_path else "gaugefix", max_time)
    from tadcli.stages.gaugefix import run

    shared.show(run(card, job, files, ignore_checksum), gaugefix_tables)
