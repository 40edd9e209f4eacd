"""The two-loop coefficients against χ, as in Figures 3 and 4 of hep-lat/0402033."""

from pathlib import Path

import numpy as np

from tadcli.cli.plots.figure import figure
from tadcli.cli.tables import maths
from tadcli.cli.views.names import action_title, scheme_title
from tadcli.series.anisotropy import paper_basis
from tadcli.storage.results import Result

_MARKERS = {"a2_s": "o", "a2_t": "s", "b2_s": "^", "b2_t": "v"}
_DEFINITIONS = (
    r"Landau mean link $u = 1 + a^{(1)} g^2 + a^{(2)} g^4 = 1 + a^{(1)} g_0^2 + b^{(2)} g_0^4$"
    "\n"
    r"$g^2 = 2N/\beta$, $g_0^2 = 2N/\beta_0$. "
    r"Lines: $c_0 + c_1/\chi + c_2/\chi^2 + c_3 \log\chi/\chi$"
)


def plot_anisotropy(result: Result, folder: Path) -> Path:
    """Draw the coefficients with their four-term fits, and what those miss. Give the stem."""
    data = [row for row in result.details["data"] if "a2_s" in row]
    fits = {row["quantity"]: [row[f"c{index}"] for index in range(4)] for row in result.rows}
    chis = np.array([row["chi"] for row in data])
    curve = np.linspace(chis.min(), chis.max(), 300)
    stem = folder / "anisotropy"
    with figure(stem, size=(6.0, 6.0)) as drawn:
        upper, lower = drawn.subplots(2, 1, sharex=True, height_ratios=(3, 1))
        for index, (name, marker) in enumerate(_MARKERS.items()):
            values, errors = np.transpose([(row[name], row[f"{name}_err"]) for row in data])
            style = {"color": f"C{index}", "marker": marker}
            upper.errorbar(chis, values, errors, linestyle="", label=maths(name).latex, **style)
            upper.plot(curve, paper_basis(curve) @ fits[name], color=f"C{index}", linewidth=1)
            residuals = values - paper_basis(chis) @ fits[name]
            lower.errorbar(chis, residuals, errors, linewidth=0.6, **style)
        for axes in (upper, lower):
            axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
        drawn.suptitle(f"{action_title(result.card)}, {scheme_title(result.card)}, infinite volume")
        upper.set(ylabel="two-loop coefficient", title=_DEFINITIONS)
        upper.legend(ncols=2, title="$s$: spatial, $t$: temporal")
        lower.set(xlabel=r"rescaled anisotropy $\chi = \chi_0 u_s/u_t$", ylabel="value − fit")
    return stem
