"""The tables of `feynman`."""

from tadcli.cli.tables import Table, formatted, maths, prose, verbatim
from tadcli.cli.views.names import action_title
from tadcli.cli.views.quark_rules import quark_rule_table
from tadcli.storage.results import Result


def _counts(result: Result) -> Table:
    counts = result.details["counts"]
    numbers = ("gluons", "power_of_g", "terms", "unmerged")
    files = ", ".join(dict.fromkeys(row["file"] for row in counts if row["file"]))
    return Table(
        f"Vertices of the {action_title(result.card)}",
        [maths("χ"), "vertex", "gluons", prose("power of $g$"), "terms", "before merging"],
        [
            [formatted(row["chi"]), row["vertex"], *(formatted(row[n], "d") for n in numbers)]
            for row in counts
        ],
        [prose("Saved in ", verbatim(files), ".")] if files else [],
    )


def _components(result: Result) -> Table:
    section = result.card["feynman"]
    momenta = ", ".join(f"$({', '.join(f'{k:g}' for k in leg)})$" for leg in section["momenta"])
    if len(section["momenta"]) == 1:
        title = f"Propagator at {momenta}, with the gauge parameter $α = {section['gauge']:g}$"
    elif colours := section["generators"] or section["sectors"]:
        kind = "generators" if section["generators"] else "twisted sectors"
        title = f"The {section['vertex']} vertex at {momenta}, with the {kind} {colours}"
    else:
        title = f"The colour-ordered {section['vertex']} vertex at {momenta}"
    notes = ["Fields sit at the middles of their links, and powers of $g$ are left out."]
    if not section["directions"]:
        notes.append("Other components vanish." if result.rows else "Every component vanishes.")
    rows = [
        [
            formatted(row["chi"]),
            row["directions"],
            *(formatted(row[part], ".12g") for part in ("real", "imaginary")),
        ]
        for row in result.rows
    ]
    headings = (maths("χ"), "directions", "real", "imaginary")
    return Table(prose(title), headings, rows, list(map(prose, notes)))


def feynman_tables(result: Result) -> list[Table]:
    if result.card["feynman"]["vertex"] == "quark":
        return [quark_rule_table(result)]
    return [_counts(result), *([_components(result)] if result.card["feynman"]["momenta"] else [])]
