"""What any result's tables say about other codes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tadcli.cli.tables import Table, formatted, maths, measured, prose, verbatim
from tadcli.cli.tables.cells import Cell, text_of
from tadcli.storage.results import Result

_VERDICTS = {True: "yes", False: "no", None: "too rough to tell"}


def _with_subtitle(table: Table, sentence: str) -> Table:
    if isinstance(table.title, Cell):
        return replace(table, title=prose(table.title, ". ", verbatim(sentence)))
    return replace(table, title=f"{table.title}. {sentence}")


def _which_symanzik(result: Result) -> str:
    sentence = "This is the anisotropic action, with no rectangles long in time"
    chis = [row[key] for row in result.rows for key in ("chi", "chi0") if key in row]
    if 1 in (chis or result.card["action"]["chi"]):
        sentence += "; for the isotropic one, which MILC and Grid call Symanzik, use luscher-weisz"
    return sentence


def _file_tables(about: dict[str, Any]) -> list[Table]:
    tables = [
        Table(
            prose("Taken from ", verbatim(about["path"])),
            ["", "in the file"],
            [
                [it["subject"], it["value"] + ("" if it["used"] else " (you gave another)")]
                for it in about["taken"]
            ],
            [f"Assumed: {sentence}" for sentence in about["assumed"]],
            keys=1,
        )
    ]
    rows = [
        [
            maths(it["factor"]),
            formatted(it["file"], ".7g"),
            measured(it, "answer"),
            formatted(it["file"] - it["answer"], "+.2g"),
            _VERDICTS[it["agrees"]],
        ]
        for it in about["comparisons"]
    ]
    if rows:
        headings = ["", "file", "answer", "difference", "self-consistent"]
        note = "The test allows three standard deviations, or one bound, and the file's rounding."
        tables.append(Table("The file's tadpole factors", headings, rows, [note], keys=1))
    return tables


def with_codes(result: Result, tables: Sequence[Table]) -> list[Table]:
    """A stage's tables, with how its action was understood and with the code's input lines."""
    tables, details = list(tables), result.details
    code = details.get("code", {})
    is_symanzik = result.card.get("action", {}).get("name") == "symanzik"
    if tables and code:
        tables[0] = _with_subtitle(tables[0], code["meaning"])
    elif tables and is_symanzik and "Symanzik" in text_of(tables[0].title):
        tables[0] = _with_subtitle(tables[0], _which_symanzik(result))
    if "from_file" in details:
        tables += _file_tables(details["from_file"])
    texts = details.get("input", ())
    for index, text in enumerate(texts, start=1):
        which = f", row {index}" if len(texts) > 1 else ""
        which += ", with the measured factors" * (result.stage == "measure")
        tables.append(Table(f"Input for {code['name']}{which}", [], [], listing=text))
    return tables
