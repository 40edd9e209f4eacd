"""The two-loop coefficients against χ, as in Figures 3 and 4 of hep-lat/0402033."""

from pathlib import Path

import numpy as np

from tadcli.analysis.anisotropy import paper_basis
from tadcli.cli.plots.figure import figure
from tadcli.cli.views.series import action_name, symbol
from tadcli.storage.results import Result

_MARKERS = {"a2_s": "o", "a2_t": "s", "b2_s": "^", "b2_t": "v"}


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
            style = {"color": f"C{index}", "marker": marker, "markersize": 4}
            upper.errorbar(chis, values, errors, linestyle="", label=symbol(name).latex, **style)
            upper.plot(curve, paper_basis(curve) @ fits[name], color=f"C{index}", linewidth=1)
            residuals = values - paper_basis(chis) @ fits[name]
            lower.errorbar(chis, residuals, errors, linewidth=0.6, **style)
        for axes in (upper, lower):
            axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
        upper.set(ylabel="two-loop coefficient", title=f"Landau mean link: {action_name(result)}")
        upper.legend(ncols=2, frameon=False)
        lower.set(xlabel=r"rescaled anisotropy $\chi$", ylabel="value − fit")
    return stem
