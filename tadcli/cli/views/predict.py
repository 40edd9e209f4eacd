"""The tables of `predict`, which `tune` has too."""

from tadcli.cli.tables import Cell, Table, formatted, maths, measured, prose
from tadcli.cli.views.coupling import alpha_tables
from tadcli.cli.views.names import scheme_title
from tadcli.cli.views.scales import scale_tables
from tadcli.cli.views.series import action_name
from tadcli.storage.results import Result, Row
from tadcli.theory.quarks import SMEARED_FACTORS

_SYMBOLS = {"beta0": "β0", "chi0": "χ0", "beta": "β", "chi": "χ", "beta10": "10/g²"}
_PASTED = ".9g"
_ERRORS = {
    "atlas": "Errors from the atlas of simulations are standard deviations.",
    "series": "Errors from the series are bounds on the terms that it leaves out.",
    "fit": "Errors from the fit to your ensembles are standard deviations.",
    "tune": "Errors from tune are standard deviations.",
}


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
    keys: tuple[str, ...] = (
        ("beta0", "u0") if _is_isotropic(result) else ("beta0", "chi0", "u_s", "u_t")
    )
    keys += tuple(name for name in SMEARED_FACTORS if any(name in row for row in result.rows))
    loops, is_one = result.details["loops"], len(result.rows) == 1
    labels: dict[str, list[str | Cell]] = {key: [_symbol(key), "", ""] for key in keys}
    labels |= {
        it["name"]: [f"k_{it['name']}", str(list(it["path"])), str(it["per_site"])] for it in loops
    }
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


def _measured(result: Result) -> list[Table]:
    """What is known of the tuned action besides its own factors."""
    is_one, scheme = _is_isotropic(result), result.card["action"]["tadpole"]
    headings = {"u0_smeared": "u0_smeared", "u_s_smeared": "u_s_smeared"}
    if scheme != "landau":
        headings |= {"link_s": "Landau link"} if is_one else {it: it for it in ("link_s", "link_t")}
    shown = {key: it for key, it in headings.items() if any(row.get(key) for row in result.rows)}
    if not shown:
        return []
    keys = ["beta10" if result.card["predict"]["beta10"] else "beta0", *["chi0"] * (not is_one)]
    rows = [
        [*(formatted(row[key], ".5g") for key in keys), *(measured(row, key) for key in shown)]
        for row in result.rows
    ]
    return [Table("On this action", [*map(_symbol, keys), *shown.values()], rows)]


def predict_tables(result: Result) -> list[Table]:
    if not result.rows:
        return []
    alpha = alpha_tables(result.rows, {key: _symbol(key) for key in ("beta0", "beta10")})
    return [
        _factors(result),
        *scale_tables(result),
        *_measured(result),
        *alpha,
        *([] if "input" in result.details else [_to_paste(result)]),
    ]
