"""The table of other codes' conventions in docs/conventions.md."""

import re

from tadcli.theory.codes.catalogue import CODES
from tadcli.theory.codes.model import BETA_MEANINGS, CodedAction

PAGE = "docs/conventions.md"
_HEADINGS = "Code", "Its action", "Ours", "Its β is", "`tadpole`", "Notes"
_TABLE = re.compile(r"(?m)^\| Code \| Its action \|.*\n(?:\|.*\n)*")
_ANISOTROPY = {
    ("all", 0): "Its anisotropy is `chi`",
    ("all", 1): "Its anisotropy is `chi`, with one u0",
    ("all", 2): "Its anisotropy is `chi0`",
    ("plaquettes", 1): "Its anisotropy weights only the plaquettes",
}


def _ours(coded: CodedAction) -> str:
    if coded.one_loop and not coded.ours:
        terms = (
            f", with the terms of `{coded.one_loop.quarks}` quarks" if coded.one_loop.quarks else ""
        )
        return f"`custom`: one-loop Lüscher–Weisz{terms}"
    if isinstance(coded.c1, float):
        return f"`custom`: c1 = {coded.c1:g}".replace("-", "−")
    names = ", ".join(f"`{name}`" for name in coded.ours)
    return f"{names}, or any c1" if coded.c1 else names or "any loops"


def markdown_table() -> str:
    rows = [_HEADINGS, ("---",) * len(_HEADINGS)]
    for code in CODES.values():
        for coded in code.actions:
            notes = coded.remark, _ANISOTROPY.get((coded.anisotropy or "", coded.factors))
            rows.append(
                (
                    *(code.title, f"`{coded.name}`", _ours(coded), BETA_MEANINGS[coded.beta]),
                    coded.tadpole or "as ours",
                    " ".join(f"{note}." for note in notes if note),
                )
            )
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def with_fresh_table(page: str) -> str:
    return _TABLE.sub(lambda _: markdown_table(), page, count=1)
