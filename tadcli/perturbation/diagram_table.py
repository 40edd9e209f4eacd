"""Every two-loop term that is reported, and how it is to be treated.

A column is a term's name and then a label, as in `gluon_bubble_s`.
"""

from typing import Literal, NamedTuple


class ReportedTerm(NamedTuple):
    """A diagram, or a sum of diagrams.

    `part_of` is what it adds up to. With `logarithms`, it approaches infinite volume with log L
    beside each power of 1/L². A `constant` self energy does not depend on the gluon's momentum.
    """

    heading: str
    part_of: Literal["self_energy", "total"]
    logarithms: bool = False
    constant: bool = False


TERMS = {
    "gluon_bubble": ReportedTerm("gluon bubble", "self_energy", logarithms=True),
    "gluon_tadpole": ReportedTerm("gluon tadpole", "self_energy", logarithms=True),
    "ghost_bubble": ReportedTerm("ghost bubble", "self_energy", logarithms=True),
    "ghost_tadpole": ReportedTerm("ghost tadpole", "self_energy", logarithms=True, constant=True),
    "measure": ReportedTerm("measure", "self_energy", logarithms=True, constant=True),
    "self_energy": ReportedTerm("self energy", "total", logarithms=True),
    "figure8": ReportedTerm("figure of 8", "total"),
    "three_gluon": ReportedTerm("three gluons", "total", logarithms=True),
    "counterterm": ReportedTerm("counterterm", "total"),
    "quarks": ReportedTerm("quarks", "total"),
}


def parts_of(whole: str) -> tuple[str, ...]:
    """The names of the terms that add up to "self_energy", or to the "total" a2 or w2."""
    return tuple(name for name, term in TERMS.items() if term.part_of == whole)


def term_of(column: str) -> ReportedTerm:
    """A column that is no two-loop term, such as a one-loop sum, gets one with no property."""
    return TERMS.get(column.rpartition("_")[0], ReportedTerm(column, "total"))
