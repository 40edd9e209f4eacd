"""The fit of a user's ensembles with sea quarks."""

from tadcli.cli.tables import Cell, Table, formatted, maths, measured, prose
from tadcli.cli.views.names import scheme_title
from tadcli.cli.views.series import action_name
from tadcli.storage.results import Result


def ensemble_tables(result: Result) -> list[Table]:
    (row,) = result.rows
    points = [
        [
            *(formatted(point[key], ".6g") for key in ("beta10", "beta")),
            *(measured(point, key) for key in ("u0", "fitted")),
            formatted(point["pull"], ".1f"),
        ]
        for point in result.details["ensembles"]
    ]
    headings: list[str | Cell] = [maths("10/g²"), maths("β"), maths("u0"), "fitted", "pull"]
    notes = [
        f"The volume is taken as infinite, and $β = 2N/g²$. $χ²/dof = {row['chi2_per_dof']:.2f}$ "
        f"and $Q = {row['q']:.2f}$.",
        "predict now takes this action's $u0$ from the fit.",
    ]
    title = f"Fit of ensembles: {action_name(result)}, {scheme_title(result.card)}"
    three_loops = Table(
        prose("The three-loop coefficient of $u0$"),
        [maths("a3"), maths("b3")],
        [[measured(row, "a3_s"), measured(row, "b3_s")]],
        [prose("They multiply $g⁶$ and $g0⁶$. The errors include the higher orders.")],
    )
    return [Table(title, headings, points, list(map(prose, notes))), three_loops]
