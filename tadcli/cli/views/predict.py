"""The tables of `predict`."""

from tadcli.cli.tables import Cell, Table, formatted, measured
from tadcli.cli.views.series import action_name
from tadcli.storage.results import Result, Row

_PARAMETERS: dict[str, str | Cell] = {
    "beta0": Cell("β0", r"$\beta_0$"),
    "chi0": Cell("χ0", r"$\chi_0$"),
    "u_s": Cell("u_s", "$u_s$"),
    "u_t": Cell("u_t", "$u_t$"),
    "beta": "β",
    "chi": "χ",
    "beta10": Cell("10/g²", "$10/g^2$"),
}
_PASTED = ".9g"


def _parameter(row: Row, key: str) -> str | Cell:
    return measured(row, key) if row.get(f"{key}_err") else formatted(row[key], ".7g")


def _order(row: Row) -> str:
    if "order" not in row:
        return "exact"
    origin = f" (b3 at χ = {row['b3_chi']:g}, {row['b3_from']})" if row["b3_from"] else ""
    return f"{row['order']} loops{origin}{'' if row['checked'] else ', unchecked'}"


def predict_tables(result: Result) -> list[Table]:
    rows, action = result.rows, result.card["action"]
    if not rows:
        return []
    factors = Table(
        f"Tadpole factors: {action_name(result)}, tadpole {action['tadpole']}",
        [*_PARAMETERS.values(), "order"],
        [[*(_parameter(row, key) for key in _PARAMETERS), _order(row)] for row in rows],
        [
            "β = β0/(u_s³u_t) = 2N/g² and χ = χ0 u_s/u_t. The volume is infinite.",
            "The errors include the truncation of the series.",
        ],
    )
    loops = result.details["loops"]
    lines = [(key, _PARAMETERS[key]) for key in ("beta0", "chi0", "u_s", "u_t")]
    lines += [(loop["name"], loop["name"]) for loop in loops]
    paths = [[""] * 2] * 4 + [[str(list(each["path"])), str(each["per_site"])] for each in loops]
    to_paste = Table(
        "To paste: k in S = −Σ k Re Tr W/N",
        ["", "path", "per site", *(["value"] * len(rows))],
        [
            [label, *path, *(formatted(row[key], _PASTED) for row in rows)]
            for (key, label), path in zip(lines, paths, strict=True)
        ],
        ["Each k holds β, χ and the tadpole divisor, and is exact for the u above it."],
    )
    return [factors, to_paste]
