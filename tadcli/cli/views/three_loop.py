"""The tables of the three-loop fit."""

from tadcli.cli.tables import Cell, Table, formatted, measured
from tadcli.cli.views.series import action_name, symbol
from tadcli.storage.results import Result, Row

_CHI2 = "χ²/dof"


def _pair(name: str, text: str = "", latex: str = "") -> list[Cell]:
    """The headings of a coefficient in both directions, with something before each."""
    cells = (symbol(f"{name}_{direction}") for direction in "st")
    return [Cell(text + cell.text, (latex or text) + cell.latex) for cell in cells]


def _values(row: Row, *names: str) -> list[str | Cell]:
    return [measured(row, f"{name}_{direction}") for name in names for direction in "st"]


def _chi2(row: Row, prefix: str = "") -> str | Cell:
    text = f"{row[f'{prefix}chi2']:.1f}/{row[f'{prefix}dof']}"
    return Cell(text, f"${text}$")


def _points(rows: list[Row]) -> Table:
    factors = [Cell(f"u_{d}", f"$u_{d}$") for d in "st"]
    differences = [Cell(f"u₋ ({d})", f"$u_{{-,{d}}}$") for d in "st"]
    return Table(
        "Measurements, less the exact one- and two-loop terms of their lattice",
        ["χ", "β", Cell("g0²", "$g_0^2$"), *factors, *differences, "remarks"],
        [
            [
                *(formatted(row[key], ".6g") for key in ("chi", "beta")),
                measured(row, "g0_squared", 6),
                *_values(row, "u", "u_minus"),
                f"left out: {row['left_out']}" if row["left_out"] else "; ".join(row["doubts"]),
            ]
            for row in sorted(rows, key=lambda row: (row["chi"], row["beta"]))
        ],
    )


def _cuts(rows: list[Row]) -> Table:
    return Table(
        "Stability under cuts in β",
        ["χ", "β ≥", "points", *_pair("b3"), _CHI2, *_pair("b3", "paper's "), _CHI2],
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
        "Check: b1 and b2 freed",
        ["χ", "", "calculated", "fitted", "pull"],
        [
            [
                formatted(row["chi"]),
                symbol(row["quantity"]),
                measured(row, "calculated", 8),
                measured(row, "fitted"),
                formatted(row["pull"], ".1f"),
            ]
            for row in rows
        ],
    )


def _paper(rows: list[Row]) -> Table:
    return Table(
        "The paper's form of fit, u₋ = δb2 g0⁴ + b3 g0⁶",
        ["χ", *_pair("b2", "δ", r"$\delta$"), *_pair("b3"), _CHI2],
        [
            [
                formatted(row["chi"]),
                *_values(row, "paper_delta_b2", "paper_b3"),
                _chi2(row, "paper_"),
            ]
            for row in rows
        ],
        ["Its errors are statistical: it has no higher orders, and they shift its b3."],
    )


def _headline(result: Result) -> Table:
    action, lattice = result.card["action"], result.card["lattice"]
    volume = "; ".join(
        f"{row['b3_volume_s']:.0e} (s) and {row['b3_volume_t']:.0e} (t)" for row in result.rows
    )
    return Table(
        f"Three-loop coefficients: {action_name(result)}, tadpole "
        f"{action['tadpole']}, {'×'.join(map(str, lattice['size']))}, twist {lattice['twist']}",
        ["χ", *_pair("b3"), *_pair("a3"), "points", _CHI2, "Q"],
        [
            [
                formatted(row["chi"]),
                *_values(row, "b3", "a3"),
                *(formatted(row["points"]), _chi2(row), formatted(row["q"], ".2f")),
            ]
            for row in result.rows
        ],
        [
            "b3 multiplies g0⁶ and a3 multiplies g⁶. The errors include the higher orders.",
            f"At infinite volume b3 may differ by about {volume}.",
        ],
    )


def three_loop_tables(result: Result) -> list[Table]:
    """The result comes last, where a terminal leaves it in sight."""
    details = result.details
    checks = [_points(details["points"]), _cuts(details["cuts"]), _freed(details["freed"])]
    return [*checks, _paper(result.rows), _headline(result)]
