"""The tables of `tune`."""

from tadcli.cli.tables import Table, formatted, maths
from tadcli.cli.views.predict import predict_tables
from tadcli.cli.views.scales import search_table
from tadcli.storage.results import Result

_PARTS = {
    "statistics": "statistics",
    "volume": "volume",
    "self_consistency": "self-consistency",
    "method": "method",
}


def _error_parts(result: Result) -> Table:
    parts = [it for it in _PARTS if it != "method" or any(r.get("u_s_method") for r in result.rows)]
    keys = {"beta0": "β0"} | ({} if all("u0" in row for row in result.rows) else {"chi0": "χ0"})
    rows = []
    for row in result.rows:
        names = {"u0": "u_s"} if "u0" in row else {u: u for u in ("u_s", "u_t") if row[f"{u}_err"]}
        rows += [
            [
                *(formatted(row[key], ".4g") for key in keys),
                maths(name),
                *(formatted(row[f"{column}_{part}"], ".1e") for part in parts),
                row["lattice"].replace("x", "×"),
            ]
            for name, column in names.items()
        ]
    boundary = "with four twists" if result.rows[0].get("twist", 4) else "and is periodic"
    return Table(
        "The parts of the error",
        [*map(maths, keys.values()), "of", *(_PARTS[part] for part in parts), "lattice"],
        rows,
        [f"They add in quadrature. The lattice is the largest that was used, {boundary}."],
    )


def tune_tables(result: Result) -> list[Table]:
    tables = predict_tables(result)
    if any("beta0_chi0_correlation" in row for row in result.rows):
        if result.card["action"]["tadpole"] != "none" or result.rows[0]["chi0_err"]:
            tables.insert(2, search_table(result))
    elif any("lattice" in row and row["u_s_err"] for row in result.rows):
        tables.insert(1, _error_parts(result))
    return tables
