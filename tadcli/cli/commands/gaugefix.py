from pathlib import Path
from typing import Annotated

import typer

from tadcli.cli.key_options import KeyOption
from tadcli.cli.options import MaxTime, Shared, stage_command
from tadcli.cli.tables import Cell, Table, formatted, measured
from tadcli.storage.results import Result

_U_S, _U_T = Cell("u_s", "$u_s$"), Cell("u_t", "$u_t$")
_COLUMNS: dict[str, tuple[str | Cell, str]] = {
    "chi": ("χ", ".6g"),
    "plaquette": ("plaquette", ".8f"),
    "link_trace": ("link", ".8f"),
    "u_s": (_U_S, ".8f"),
    "u_t": (_U_T, ".8f"),
    "iterations": ("iterations", "d"),
    "residual": ("residual", ".1e"),
    "copies": ("copies", "d"),
    "gribov_spread": ("spread", ".1e"),
    "gribov_shift": ("shift", ".1e"),
}
_MOST_FIELDS_LISTED = 40


def _tables(result: Result) -> list[Table]:
    settings, rows, means = result.card["gaugefix"], result.rows, result.details["means"]
    if not rows:
        return []
    shown = {key: column for key, column in _COLUMNS.items() if key in rows[0]}
    # Beyond this the digits of a link depend on where the iteration stopped.
    if settings["algorithm"] != "cg" or (settings["tolerance"] or 0) > 1e-13:
        shown |= {key: (shown[key][0], ".5f") for key in ("link_trace", "u_s", "u_t")}
    listed = rows[:_MOST_FIELDS_LISTED] if means else rows
    notes = [
        "Plaquette and links are Re Tr/N of the one field. The sector is that of each Polyakov line"
        + (" before its rotation" if settings["centre"] != "keep" else "")
        + ": 0 is trivial, and ? too small to tell.",
        *["--csv lists all the fields."] * (len(listed) < len(rows)),
    ]
    fields = Table(
        f"Landau gauge: {settings['functional']} functional, {settings['algorithm']}",
        ["file", *(heading for heading, _ in shown.values()), "sector"],
        [
            [
                f"{row['chain']}/{Path(row['file']).name}" if "chain" in row else row["file"],
                *(formatted(row[key], form) for key, (_, form) in shown.items()),
                row["centre_sector"],
            ]
            for row in listed
        ],
        notes,
    )
    chains = Table(
        "Means over each chain's fields",
        ["β", "χ", "fields", "plaquette", _U_S, _U_T],
        [
            [
                *(formatted(row[key]) for key in ("beta", "chi", "fields")),
                *(measured(row, key) for key in ("plaquette", "u_s", "u_t")),
            ]
            for row in means
        ],
    )
    return [fields, chains] if means else [fields]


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

    shared.show(run(card, job, files, ignore_checksum), _tables)
