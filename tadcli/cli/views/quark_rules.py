"""The quark propagator or a quark vertex, as `feynman` shows it."""

from tadcli.cli.tables import Cell, Table, formatted, maths, prose
from tadcli.cli.views.series import quark_notes
from tadcli.storage.results import Result


def quark_rule_table(result: Result) -> Table:
    legs = result.card["feynman"]["momenta"]
    momenta = ", ".join(f"$({', '.join(f'{k:g}' for k in leg)})$" for leg in legs)
    has_gluons = len(legs) > 1
    rows = [
        [
            *(formatted(row["chi"]), formatted(row["entry"], "d")),
            maths(row["spin"].replace("gamma", "γ")),
            *[row["directions"]] * has_gluons,
            *(formatted(row[part], ".12g") for part in ("real", "imaginary")),
        ]
        for row in result.rows
    ]
    headings: list[str | Cell] = [
        maths("χ"),
        "entry",
        "spin",
        *["directions"] * has_gluons,
        "real",
        "imaginary",
    ]
    notes = quark_notes(result.card)
    notes.append("Each number multiplies its spin matrix. Staggered quarks are taken as naive.")
    if has_gluons:
        notes.append("Gluons sit at the middles of their links, and powers of $g$ are left out.")
    name = "The colour-ordered quark vertex" if has_gluons else "The quark propagator"
    return Table(prose(f"{name} at {momenta}"), headings, rows, list(map(prose, notes)))
