"""The tadpole factors against β: the series, the atlas, and every measurement that is known."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from tadcli.cli.plots.figure import figure
from tadcli.cli.views.names import action_title, scheme_title
from tadcli.stages.predict.curves import Curves
from tadcli.storage.results import Result, Row

_BETAS = {
    "beta0": r"bare coupling $\beta_0 = 2N/g_0^2$",
    "beta": r"rescaled coupling $\beta = 2N/g^2$",
    "beta10": r"coupling $10/g^2$",
}
_FACTORS = {
    "u0": "tadpole factor $u_0$",
    "u_s": "spatial factor $u_s$",
    "u_t": "temporal factor $u_t$",
}
_LINES = {
    "series": ("perturbative series, with its bound", "C1", "--"),
    "atlas": ("atlas, with one standard deviation", "C0", "-"),
}
_POINTS = {
    "atlas": ("simulations in the atlas", "C0", "o"),
    "tune": ("your runs of tune", "C2", "s"),
    "evolve": ("your runs of evolve, at finite volume", "C3", "^"),
    "predicted": ("this prediction", "C6", "D"),
}


def _columns(rows: list[Row], key: str, factor: str) -> np.ndarray:
    column = "u_s" if factor == "u0" else factor
    return np.array([[row[key], row[column], row[f"{column}_err"] or 0] for row in rows]).T


def _panel(axes: Axes, found: Curves, factor: str) -> None:
    for name, (label, colour, style) in _LINES.items():
        if rows := found.lines[name]:
            beta, u, error = _columns(rows, found.key, factor)
            axes.plot(beta, u, style, color=colour, label=label)
            axes.fill_between(beta, u - error, u + error, color=colour, alpha=0.2, linewidth=0)
    shown = [row[found.key] for rows in found.lines.values() for row in rows]
    for name, (label, colour, marker) in _POINTS.items():
        rows = found.points.get(name, [])
        if name == "atlas":
            rows = [row for row in rows if shown and min(shown) <= row[found.key] <= max(shown)]
        if rows:
            beta, u, error = _columns(rows, found.key, factor)
            axes.errorbar(beta, u, error, fmt=marker, color=colour, label=label)
    axes.set_ylabel(_FACTORS[factor])


def plot_prediction(result: Result, found: Curves, folder: Path) -> Path:
    """Draw a panel for each factor that is in the action, and return the files' stem."""
    first = result.rows[0]
    factors = ["u0"] if "u0" in first else ["u_s", *["u_t"] * (first["u_t"] != 1)]
    chi = r"\chi_0" if found.coupling.chi_is_bare else r"\chi"
    kind = "bare" if found.coupling.chi_is_bare else "rescaled"
    setting = (
        "isotropic" if "u0" in first else f"{kind} anisotropy ${chi} = {found.coupling.chi:g}$"
    )
    stem = folder / "predict"
    with figure(stem, (5.5, 1.2 + 2.6 * len(factors))) as drawn:
        panels = drawn.subplots(len(factors), sharex=True, squeeze=False)[:, 0]
        for axes, factor in zip(panels, factors, strict=True):
            _panel(axes, found, factor)
        panels[0].legend(loc="lower right")
        panels[0].set_title(
            f"{action_title(result.card)}, {scheme_title(result.card)}\n{setting}, infinite volume"
        )
        panels[-1].set_xlabel(_BETAS[found.key])
    return stem
