"""A line of a table as people type it and spreadsheets save it: its comment, cells and numbers."""

import csv
import math
import re
from collections.abc import Iterator

# A spreadsheet's #N/A, #DIV/0!, #NAME? or ##### stands for a lost number, and starts no comment.
_HASH = r"#(?!N/A|NV\b|[A-Z][A-Z/0]+[!?]|##+[,;\t])"
_COMMENT = re.compile(rf'\s*"?({_HASH}#*|%+|!|//)')
_DECIMAL = r"(?:\d+\.?\d*|\.\d+)"
_NUMBER = re.compile(
    rf"(?P<value>[-+]?{_DECIMAL})(?P<errors>(?:\({_DECIMAL}\))*)"
    r"(?:[ed](?P<power>[-+]?\d{1,3}))?",
    re.IGNORECASE,
)
_QUOTED_CELL = re.compile(r'(?<![^\n,;\t])"(?:[^"]|"")*+"(?![^\n,;\t])')


def _without_line_breaks(cell: re.Match[str]) -> str:
    """Rows between two ditto marks also look like one quoted cell, and must not be swallowed."""
    below = cell[0].partition("\n")[2]
    holds_a_row = sum(map(is_number, re.split(r"[\s,;]+", below))) > 1
    return cell[0] if holds_a_row else cell[0].replace("\n", "\r")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """A spreadsheet's cell may hold line breaks. Its row is one line, with the first's number."""
    number = 1
    for line in _QUOTED_CELL.sub(_without_line_breaks, text).split("\n"):
        yield number, line.replace("\r", " ")
        number += 1 + line.count("\r")


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def uncommented(line: str) -> str:
    """The line without the mark that makes it a comment."""
    comment = _COMMENT.match(line)
    return line[comment.end() :] if comment else line


def split_cells(line: str, separator: str | None) -> list[str]:
    """A line's cells, up to a comment and without the empty ones at its end."""
    line = re.sub(r"\s*(?:±|\+/-|\+-)\s*(?=[\d.])", "±", line)
    line = re.sub(r"(?<=[\d)]) +\((?=[\d.,]+\))", "(", line)
    if separator is None:
        cells = [cell.strip('"') for cell in re.split(_HASH, line)[0].split()]
    else:
        cells = next(
            csv.reader(
                [line[: csv.field_size_limit()]], delimiter=separator, skipinitialspace=True
            ),
            [],
        )
    for index, cell in enumerate(cells):
        if remark := re.search(rf"(^|\s){_HASH}", cell):
            cells = [*cells[:index], cell[: remark.start()]]
            break
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def value_and_error(cell: str) -> tuple[float, float | None]:
    """The value, and the error if the cell has one, as in 0.8795(11) or 0.8795±0.0011.

    Several errors, as in 0.8795(11)(3), are added in quadrature.
    """
    text, *others = cell.replace(",", ".").split("±")
    found = _NUMBER.fullmatch(text)
    if not found:
        raise ValueError(cell)
    power = int(found["power"] or 0)
    value = float(f"{found['value']}e{power}")
    decimals = len(found["value"].partition(".")[2])
    errors = [
        float(f"{error}e{power - (0 if '.' in error else decimals)}")
        for error in re.findall(_DECIMAL, found["errors"])
    ]
    errors += [value_and_error(each)[0] for each in others]
    return value, math.hypot(*errors) if errors else None


def is_number(cell: str) -> bool:
    return all(map(_NUMBER.fullmatch, cell.replace(",", ".").split("±")))
