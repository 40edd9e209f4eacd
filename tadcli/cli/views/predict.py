"""The tables of `predict` and `tune`."""

from tadcli.cli.tables import Cell, Table, formatted, maths, measured, prose
from tadcli.cli.views.names import scheme_title
from tadcli.cli.views.series import action_name
from tadcli.storage.results import Result, Row

_SYMBOLS = {"beta0": "β0", "chi0": "χ0", "beta": "β", "chi": "χ", "beta10": "10/g²"}
_PASTED = ".9g"
_ERRORS = {
    "atlas": "Errors from the atlas of simulations are standard deviations.",
    "series": "Errors from the series are bounds on the terms that it leaves out.",
    "fit": "Errors from the fit to your ensembles are standard deviations.",
    "tune": "The errors are standard deviations.",
}
_PARTS = {"statistics": "statistics", "volume": "volume", "self_consistency": "self-consistency"}


def _symbol(key: str) -> Cell:
    return maths(_SYMBOLS.get(key, key))


def _parameter(row: Row, key: str) -> str | Cell:
    return measured(row, key) if row.get(f"{key}_err") else formatted(row[key], ".7g")


def _source(row: Row, has_quarks: bool) -> str:
    source = row.get("source", "series" if "order" in row else "exact")
    if source == "atlas" and row.get("checked") is False:
        return "extrapolated"
    if source != "series" or "order" not in row:
        return source
    if has_quarks:
        return "first guess"
    return f"{row['order']} loops{'' if row['checked'] else ', unchecked'}"


def _is_isotropic(result: Result) -> bool:
    return all("u0" in row for row in result.rows)


def _factors(result: Result) -> Table:
    rows, has_quarks = result.rows, bool(result.card.get("quarks"))
    if _is_isotropic(result):
        keys, meaning = ["beta0", "beta", "beta10", "u0"], "$β = β0/u0⁴ = 2N/g²$"
    else:
        keys = ["beta0", "chi0", "u_s", "u_t", "beta", "chi"]
        keys += ["beta10"] * bool(result.card["predict"]["beta10"])
        meaning = "$β = β0/(u_s³u_t) = 2N/g²$ and $χ = χ0 u_s/u_t$"
    notes: list[str | Cell] = [prose(f"{meaning}. The volume is infinite.")]
    notes += [_ERRORS[it] for it in _ERRORS if any(row.get("source") == it for row in rows)]
    notes += dict.fromkeys(
        f"The three-loop term is that of chi = {row['b3_chi']:.3g} ({row['b3_from']})."
        for row in rows
        if row.get("b3_from")
    )
    return Table(
        f"Tadpole factors: {action_name(result)}, {scheme_title(result.card)}",
        [*map(_symbol, keys), "source"],
        [[*(_parameter(row, key) for key in keys), _source(row, has_quarks)] for row in rows],
        notes,
    )


def _to_paste(result: Result) -> Table:
    keys = ("beta0", "u0") if _is_isotropic(result) else ("beta0", "chi0", "u_s", "u_t")
    loops, is_one = result.details["loops"], len(result.rows) == 1
    labels: dict[str, list[str | Cell]] = {key: [_symbol(key), "", ""] for key in keys}
    labels |= {it["name"]: [it["name"], str(list(it["path"])), str(it["per_site"])] for it in loops}
    notes: list[str | Cell] = [
        prose("Each $k$ includes $β$, $χ$ and the division by the $u$ above it.")
    ]
    if not is_one:
        # Several columns of values leave no room for the paths.
        notes += [f"{it['name']} is {list(it['path'])}, {it['per_site']} per site." for it in loops]
    return Table(
        prose("To paste: $k$ in $S = −Σ k Re Tr W/N$"),
        ["", *["path", "per site"] * is_one, *(["value"] * len(result.rows))],
        [
            [
                *(label if is_one else label[:1]),
                *(formatted(row.get(key), _PASTED) for row in result.rows),
            ]
            for key, label in labels.items()
        ],
        notes,
        keys=1,
    )


def _error_parts(result: Result) -> Table:
    rows = []
    for row in result.rows:
        names = {"u0": "u_s"} if "u0" in row else {u: u for u in ("u_s", "u_t") if row[f"{u}_err"]}
        rows += [
            [
                *(formatted(row["beta0"], ".4g"), formatted(row["chi0"], ".3g"), maths(name)),
                *(formatted(row[f"{column}_{part}"], ".1e") for part in _PARTS),
                row["lattice"].replace("x", "×"),
            ]
            for name, column in names.items()
        ]
    return Table(
        "The parts of the error",
        [_symbol("beta0"), _symbol("chi0"), "of", *_PARTS.values(), "lattice"],
        rows,
        ["They add in quadrature. The lattice is the largest that was used, with four twists."],
    )


def predict_tables(result: Result) -> list[Table]:
    if not result.rows:
        return []
    return [_factors(result), *([] if "input" in result.details else [_to_paste(result)])]


def tune_tables(result: Result) -> list[Table]:
    tables = predict_tables(result)
    if result.details["rounds"]:
        tables.insert(1, _error_parts(result))
    return tables
