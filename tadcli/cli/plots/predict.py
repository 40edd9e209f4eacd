"""The tadpole factors against β: the series, the atlas, and every measurement that is known."""

import textwrap
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tadcli.cli.plots.figure import figure
from tadcli.cli.views.names import scheme_title
from tadcli.cli.views.series import action_name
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
# The label, and the colour in a figure of one anisotropy. With several, the colour tells which.
_LINES: dict[str, tuple[str, str, Literal["--", "-", "-."]]] = {
    "series": ("perturbative series, with its bound", "C1", "--"),
    "atlas": ("atlas, with one standard deviation", "C0", "-"),
    "fit": ("your fit, with one standard deviation", "C2", "-."),
}
_POINTS = {
    "atlas": ("simulations in the atlas", "C0", "o"),
    "fit": ("your ensembles", "C2", "v"),
    "tune": ("your runs of tune", "C2", "s"),
    "evolve": ("your runs of evolve, at finite volume", "C3", "^"),
    "predicted": ("this prediction", "C6", "D"),
}


def _columns(rows: list[Row], key: str, factor: str) -> np.ndarray:
    column = "u_s" if factor == "u0" else factor
    return np.array([[row[key], row[column], row.get(f"{column}_err") or 0] for row in rows]).T


def _draw(axes: Axes, found: Curves, factor: str, only_colour: str | None) -> dict[str, Line2D]:
    """Returns the legend's entries."""
    legend = {}
    for name, (label, colour, style) in _LINES.items():
        if rows := found.lines.get(name):
            (beta, u, error), drawn = _columns(rows, found.key, factor), only_colour or colour
            axes.plot(beta, u, style, color=drawn)
            axes.fill_between(beta, u - error, u + error, color=drawn, alpha=0.15, linewidth=0)
            legend[label] = Line2D([], [], linestyle=style, color="grey" if only_colour else colour)
    shown = [row[found.key] for rows in found.lines.values() for row in rows]
    for name, (label, colour, marker) in _POINTS.items():
        rows = found.points.get(name, [])
        if name == "atlas":
            rows = [row for row in rows if shown and min(shown) <= row[found.key] <= max(shown)]
        if rows:
            beta, u, error = _columns(rows, found.key, factor)
            axes.errorbar(beta, u, error, fmt=marker, color=only_colour or colour)
            colour = "grey" if only_colour else colour
            legend[label] = Line2D([], [], linestyle="none", marker=marker, color=colour)
    return legend


def plot_prediction(result: Result, found: Curves | list[Curves], folder: Path) -> Path:
    """Draw a panel for each factor that is in the action, and return the files' stem."""
    every = found if isinstance(found, list) else [found]
    is_isotropic = all("u0" in row for row in result.rows)
    has_u_t = any(row["u_t"] != 1 for row in result.rows)
    factors = ["u0"] if is_isotropic else ["u_s", *["u_t"] * has_u_t]
    kind, chi = ("bare", r"\chi_0") if every[0].coupling.chi_is_bare else ("rescaled", r"\chi")
    names = [f"${chi} = {each.coupling.chi:g}$" for each in every]
    colours = [f"C{index}" if every[1:] else None for index in range(len(every))]
    setting = "isotropic" if is_isotropic else f"{kind} anisotropy {'' if every[1:] else names[0]}"
    title = f"{action_name(result)}, {scheme_title(result.card)}"
    stem = folder / "predict"
    legend: dict[str, Line2D] = {}
    with figure(stem, (5.5, 1.7 + 2.6 * len(factors))) as drawn:
        panels = drawn.subplots(len(factors), sharex=True, squeeze=False)[:, 0]
        for axes, factor in zip(panels, factors, strict=True):
            for each, colour in zip(every, colours, strict=True):
                legend |= _draw(axes, each, factor, colour)
            axes.set_ylabel(_FACTORS[factor])
        keys = {name: Patch(color=it) for name, it in zip(names, colours, strict=True) if it}
        entries = legend | keys
        # Below the axes, where its markers cannot be taken for data.
        drawn.legend(entries.values(), entries, loc="outside lower center", ncols=2)
        panels[0].set_title(f"{textwrap.fill(title, 75)}\n{setting.strip()}, infinite volume")
        panels[-1].set_xlabel(_BETAS[every[0].key])
    return stem
