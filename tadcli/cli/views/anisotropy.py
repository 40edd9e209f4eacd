"""The dependence on χ, laid out like Table IV of hep-lat/0402033."""

from tadcli.cli.tables import Cell, Table, formatted, measured
from tadcli.cli.views.series import action_name, symbol
from tadcli.storage.results import Result


def _paper_form(result: Result) -> Table:
    chis = [row["chi"] for row in result.details["data"]]
    headings: list[str | Cell] = [
        *("quantity", "const.", Cell("1/χ", r"$1/\chi$"), Cell("1/χ²", r"$1/\chi^2$")),
        *(Cell("log χ/χ", r"$\log\chi/\chi$"), "largest residual"),
    ]
    rows = [
        [
            symbol(row["quantity"]),
            *(measured(row, f"c{index}", digits=7) for index in range(4)),
            formatted(row["max_residual"], ".1e"),
        ]
        for row in result.rows
    ]
    notes = [
        f"Fitted to {len(chis)} values of the rescaled χ from {min(chis):g} to {max(chis):g}, with "
        "no constant for the temporal link. The form is only as good as its residual."
    ]
    return Table(f"Fits in the anisotropy: {action_name(result)}", headings, rows, notes)


def _interpolation(result: Result) -> Table:
    series, (low, high) = result.details["interpolation"], result.details["interpolated_range"]
    rows = [
        [formatted(order, "d"), *(formatted(term, ".9f") for term in terms)]
        for order, terms in enumerate(zip(*series.values(), strict=True))
    ]
    rows.append(["error", *(formatted(row["interpolation_error"], ".0e") for row in result.rows)])
    note = (
        f"Each quantity is the sum of c_k T_k(x), with Chebyshev's T_k and x = 2 log χ/log {high:g}"
        " − 1. The error is a bound over the whole range."
    )
    title = f"Interpolation for {low:g} ≤ χ ≤ {high:g}: {action_name(result)}"
    return Table(title, ["k", *map(symbol, series)], rows, [note])


def anisotropy_tables(result: Result) -> list[Table]:
    return [_paper_form(result), _interpolation(result)]
