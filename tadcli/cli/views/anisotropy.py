"""The dependence on χ, laid out like Table IV of hep-lat/0402033."""

from tadcli.cli.tables import Cell, Table, formatted, maths, measured, prose
from tadcli.cli.views.series import action_name
from tadcli.storage.results import Result


def _four_terms(result: Result) -> Table:
    chis = [row["chi"] for row in result.details["data"]]
    terms = map(maths, ("1/χ", "1/χ²", "log χ/χ"))
    headings: list[str | Cell] = ["quantity", "const.", *terms, "largest residual"]
    rows = [
        [
            maths(row["quantity"]),
            *(measured(row, f"c{index}", digits=7) for index in range(4)),
            formatted(row["max_residual"], ".1e"),
        ]
        for row in result.rows
    ]
    note = prose(
        f"Each quantity is fitted to $c0 + c1/χ + c2/χ² + c3 log χ/χ$ at {len(chis)} values of the "
        f"rescaled $χ$ from {min(chis):g} to {max(chis):g}, with $c0 = 0$ for the temporal link. "
        "The residual, and not the errors, says how well that form holds."
    )
    return Table(f"Fits in the anisotropy: {action_name(result)}", headings, rows, [note])


def _interpolation(result: Result) -> Table:
    series, (low, high) = result.details["interpolation"], result.details["interpolated_range"]
    rows = [
        [formatted(order, "d"), *(formatted(term, ".9f") for term in terms)]
        for order, terms in enumerate(zip(*series.values(), strict=True))
    ]
    rows.append(["error", *(formatted(row["interpolation_error"], ".0e") for row in result.rows)])
    note = prose(
        "Each quantity is $Σ c_k T_k(x)$, with the Chebyshev polynomials $T_k$ and "
        f"$x = 2 log χ/log {high:g} − 1$. The error is a bound over the whole range."
    )
    title = prose(f"Interpolation for ${low:g} ≤ χ ≤ {high:g}$: {action_name(result)}")
    return Table(title, [maths("k"), *map(maths, series)], rows, [note])


def anisotropy_tables(result: Result) -> list[Table]:
    return [_four_terms(result), _interpolation(result)]
