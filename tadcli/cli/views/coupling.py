"""The one-loop coupling and anisotropy, and the α_V of other commands' rows."""

from collections.abc import Mapping, Sequence

from tadcli.cli.tables import Cell, Table, formatted, maths, measured, prose
from tadcli.cli.views.names import scheme_title
from tadcli.cli.views.series import CHI, action_name, quark_notes
from tadcli.storage.results import Result, Row

_DIGITS = 7


def _cells(row: Row, columns: Sequence[str]) -> list[str | Cell]:
    # What vanishes by symmetry is left as round-off, of either sign.
    shown = row | {name: 0.0 for name in columns if abs(row[name] or 1) < 0.1**_DIGITS}
    return [measured(shown, column, _DIGITS) for column in columns]


def _totals(result: Result) -> Table:
    columns = ["eta1", "eta1_bare", "shift", "shift_bare"]
    notes = ["$ξ/χ = 1 + η1 g²$, where $ξ = a_s/a_t$, $g² = 2N/β$ and $χ$ is the rescaled one."]
    notes += ["The MSbar coupling at $μ = 1/a_s$ has $1/g²$ less the shift."]
    if sizes := sorted({f"{row['normalisation']:.6g}" for row in result.rows} - {"1"}):
        notes += [f"Here $β$ includes the action's continuum normalisation, {' or '.join(sizes)}."]
    if any(row["d_s"] for row in result.rows):
        notes += ["The bare columns have $χ0$ and $g0² = 2N/β0$ in their place."]
    else:
        columns = columns[::2]
    return Table(
        f"One-loop anisotropy and coupling: {action_name(result)}, {scheme_title(result.card)}",
        [CHI, *columns],
        [[formatted(row["chi"]), *_cells(row, columns)] for row in result.rows],
        list(map(prose, notes)),
    )


def _parts(result: Result) -> Table:
    notes = quark_notes(result.card)
    names = {"gluons": "gluons", "counterterm": "tadpole factors"}
    names |= {f"quarks{entry}": f"quarks, entry {entry}" for entry in range(1, len(notes) + 1)}
    rows = [
        [formatted(row["chi"]), label, *_cells(row, [f"eta1_{name}", f"shift_{name}"])]
        for row in result.rows
        for name, label in names.items()
        if row[f"eta1_{name}"] or row[f"shift_{name}"]
    ]
    notes += ["Quarks count as massless, and their smearing does not enter."] * bool(notes)
    return Table("Their parts", [CHI, "part", "eta1", "shift"], rows, notes, keys=2)


def _isotropic(row: Row) -> Table:
    meanings = {
        "lambda_ratio": "$Λ$ of MSbar over that of $g²$",
        **({"lambda_ratio_bare": "$Λ$ of MSbar over that of $g0²$"} if row["d_s"] else {}),
        "q_star": "the plaquette's scale $q*$, times $a$",
        "c1": "in $−log P = c1 α (1 + c2 α)$,",
        "c2": "where $α = α_V(q*)$",
    }
    rows = [[name, *_cells(row, [name]), prose(meaning)] for name, meaning in meanings.items()]
    notes = ["With so many flavours there is no asymptotic freedom."] * (not row["lambda_ratio"])
    return Table("The isotropic lattice", ["", "value", "meaning"], rows, notes, keys=1)


def coupling_tables(result: Result) -> list[Table]:
    parts = _parts(result)
    tables = [_totals(result), *[parts] * (len(parts.rows) > len(result.rows))]
    tables += [_isotropic(row) for row in result.rows if row["q_star"]]
    return tables + alpha_tables(result.rows, {"plaquette": "plaquette"})


def alpha_tables(rows: Sequence[Row], labels: Mapping[str, str | Cell]) -> list[Table]:
    """One table if any row has an α_V. `labels` are the headings of the columns that name a row."""
    if not (rows := [row for row in rows if row.get("alpha_v")]):
        return []
    columns = {"alpha_v": maths("α_V"), "alpha_msbar": prose("$α$, MSbar"), "a_lambda": maths("aΛ")}
    cells = [
        [
            *(
                row[key] if isinstance(row[key], str) else formatted(row[key], ".6g")
                for key in labels
            ),
            formatted(row["q_star"], ".3f"),
            *_cells(row, list(columns)),
        ]
        for row in rows
    ]
    note = (
        "Both couplings are at the scale $q*$, and $Λ$ is that of MSbar. The errors are mostly an "
        "estimate of the third order, and are fully correlated."
    )
    headings = [*labels.values(), maths("aq*"), *columns.values()]
    return [Table("The strong coupling, from the plaquette", headings, cells, [prose(note)])]
