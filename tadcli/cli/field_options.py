"""The arguments and options of the commands that read field files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tadcli.cli.key_options import KeyOption
from tadcli.cli.options import Shared

if TYPE_CHECKING:
    from tadcli.card import Card
    from tadcli.stages.common.job import Job

CardOrFields = Annotated[
    list[Path],
    typer.Argument(
        metavar="[CARD] [FILE]...",
        help="A run card, field files (NERSC, ILDG, SciDAC, MILC, openQCD, HiRep, Bridge++, .npy "
        "or tadcli's, gzipped or not), or both.",
    ),
]
IgnoreChecksum = Annotated[
    bool, typer.Option("--ignore-checksum", help="Read a file that fails its checksum.")
]
ARRAYS = (
    KeyOption("fields.axes", "ORDER", "The axes of a .npy file, such as mu,t,z,y,x."),
    KeyOption("fields.directions", "ORDER", "The directions along its axis mu, such as txyz."),
)


def _is_card(path: Path) -> bool:
    """By content, as field files are named freely; whatever is not text is taken for a field."""
    from tadcli.storage.fields import looks_like_field

    if looks_like_field(path):
        return False
    if path.suffix.lower() == ".toml" or not path.is_file():
        return path.suffix.lower() == ".toml"
    with path.open("rb") as file:
        return b"[action]" in file.read(1 << 16).replace(b"\0", b"").lower()


def start_on_fields(
    shared: Shared, stage: str, paths: list[Path], max_time: str | None, overrides: list[str]
) -> tuple["Card", "Job", list[Path]]:
    """The card, its job and the field files. Files alone need no action."""
    path, files = (paths[0], paths[1:]) if _is_card(paths[0]) else (None, paths)
    card = shared.card(path, overrides, None if path else {"action.name": "wilson"})
    return card, shared.job(path.stem if path else stage, max_time), files
