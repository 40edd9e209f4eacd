"""The tables of the three-loop fit."""

from tadcli.cli.tables import Cell, Table, formatted, maths, measured, prose, verbatim
from tadcli.cli.views.names import action_title, lattice_title, scheme_title
from tadcli.storage.results import Result, Row

_CHI, _CHI2 = maths("χ"), maths("χ²/dof")


def _pair(name: str, before: str = "") -> list[Cell]:
    """The headings of a coefficient in both directions, with something before each."""
    return [prose(f"{before}${name}_{direction}$") for direction in "st"]


def _values(row: Row, *names: str) -> list[str | Cell]:
    return [measured(row, f"{name}_{direction}") for name in names for direction in "st"]


def _chi2(row: Row, prefix: str = "") -> str | Cell:
    return maths(f"{row[f'{prefix}chi2']:.1f}/{row[f'{prefix}dof']}")


def _points(rows: list[Row]) -> Table:
    rows = sorted(rows, key=lambda row: (row["chi"], row["beta"]))
    remarks = (
        (row, f"left out: {row['left_out']}" if row["left_out"] else "; ".join(row["doubts"]))
        for row in rows
    )
    return Table(
        "Measurements, less the exact one- and two-loop terms of their lattice",
        [_CHI, maths("β"), maths("g0²"), *_pair("u"), *_pair("Δu")],
        [
            [
                *(formatted(row[key], ".6g") for key in ("chi", "beta")),
                measured(row, "g0_squared", 6),
                *_values(row, "u", "u_minus"),
            ]
            for row in rows
        ],
        [
            prose("$Δu = u − (1 + b1 g0² + b2 g0⁴)$, with the bare coupling $g0² = 2N/β0$."),
            *(
                prose(f"$β = {row['beta']:g}$: ", verbatim(text), ".")
                for row, text in remarks
                if text
            ),
        ],
    )


def _cuts(rows: list[Row]) -> Table:
    return Table(
        prose("Stability under cuts in $β$"),
        [_CHI, maths("β ≥"), "points", *_pair("b3"), _CHI2, *_pair("b3", "two-term "), _CHI2],
        [
            [
                *(formatted(row[key], ".6g") for key in ("chi", "beta_min", "points")),
                *(*_values(row, "b3"), _chi2(row)),
                *(*_values(row, "paper_b3"), _chi2(row, "paper_")),
            ]
            for row in rows
        ],
    )


def _freed(rows: list[Row]) -> Table:
    return Table(
        prose("Check: $b1$ and $b2$ fitted, against their calculated values"),
        [_CHI, "quantity", "calculated", "fitted", "pull"],
        [
            [
                formatted(row["chi"]),
                maths(row["quantity"]),
                measured(row, "calculated", 8),
                measured(row, "fitted"),
                formatted(row["pull"], ".1f"),
            ]
            for row in rows
        ],
    )


def _two_terms(rows: list[Row]) -> Table:
    return Table(
        prose("The two-term fit of hep-lat/0402033, $Δu = δb2 g0⁴ + b3 g0⁶$"),
        [_CHI, *_pair("δb2"), *_pair("b3"), _CHI2],
        [
            [
                formatted(row["chi"]),
                *_values(row, "paper_delta_b2", "paper_b3"),
                _chi2(row, "paper_"),
            ]
            for row in rows
        ],
        [prose("Its errors are statistical only. It leaves out higher orders, which shift $b3$.")],
    )


def _headline(result: Result) -> Table:
    card = result.card
    volume = "; ".join(
        f"${row['b3_volume_s']:.0e}$ (spatial) and ${row['b3_volume_t']:.0e}$ (temporal)"
        for row in result.rows
    )
    return Table(
        f"Three-loop coefficients: {action_title(card)}, {scheme_title(card)}, "
        f"{lattice_title(card)}",
        [_CHI, *_pair("b3"), *_pair("a3"), "points", _CHI2, maths("Q")],
        [
            [
                formatted(row["chi"]),
                *_values(row, "b3", "a3"),
                *(formatted(row["points"]), _chi2(row), formatted(row["q"], ".2f")),
            ]
            for row in result.rows
        ],
        [
            prose("In $u$, $b3$ multiplies $g0⁶$ and $a3$ multiplies $g⁶$."),
            prose("The errors include the higher orders. $Q$ is the probability of a worse fit."),
            prose(f"At infinite volume $b3$ may differ by about {volume}."),
        ],
    )


def three_loop_tables(result: Result) -> list[Table]:
    """The result comes last, where a terminal leaves it in sight."""
    details = result.details
    checks = [_points(details["points"]), _cuts(details["cuts"]), _freed(details["freed"])]
    return [*checks, _two_terms(result.rows), _headline(result)]
