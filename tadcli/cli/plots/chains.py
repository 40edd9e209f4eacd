"""The history of a chain, and the scatter of its Polyakov line in the complex plane."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from tadcli.cli.plots.figure import figure

History = Mapping[str, Sequence[float | None]]

_TRACES = {
    "plaquette_ss": "spatial\nplaquette",
    "link_s": "spatial\nLandau link",
    "link_t": "temporal\nLandau link",
}
_PANELS_ACROSS = 4


def _line(history: History) -> str | None:
    """The indices of the first Polyakov line that was measured: 132 under four twists."""
    return next((key.split("_")[1] for key in history if key.endswith("_re")), None)


def _symbol(line: str) -> str:
    """A bar marks a direction in which the line runs backwards."""
    return "P_{" + re.sub(r"m(\d)", r"\\bar{\1}", line) + "}"


def plot_history(history: History, title: str, stem: Path) -> None:
    traces = {key: label for key, label in _TRACES.items() if key in history}
    if line := _line(history):
        traces[f"polyakov_{line}_re"] = f"Polyakov line,\nRe ${_symbol(line)}$"
    with figure(stem, (7.0, 0.6 + 1.4 * len(traces))) as drawn:
        panels = drawn.subplots(len(traces), sharex=True, squeeze=False)[:, 0]
        for axes, (key, label) in zip(panels, traces.items(), strict=True):
            axes.plot(history["update"], np.array(history[key], float), linewidth=0.6)
            axes.set_ylabel(label)
            axes.ticklabel_format(axis="y", useOffset=False)
        drawn.suptitle(title, wrap=True)
        panels[-1].set_xlabel("Monte Carlo update")
        drawn.align_ylabels()


def plot_polyakov(
    histories: Mapping[str, History], colours: int, stem: Path, setting: str = ""
) -> None:
    """A panel for each title. Rays mark the centre sectors, of which the vacuum's is real."""
    lines = {title: name for title, history in histories.items() if (name := _line(history))}
    if not lines:
        return
    down = math.ceil(len(lines) / _PANELS_ACROSS)
    across = math.ceil(len(lines) / down)
    with figure(stem, (max(0.5 + 1.9 * across, 6.0), 0.9 + 1.9 * down)) as drawn:
        for number, (title, line) in enumerate(lines.items(), start=1):
            axes = drawn.add_subplot(down, across, number, aspect="equal", title=title)
            parts = np.array([histories[title][f"polyakov_{line}_{p}"] for p in ("re", "im")])
            reach = 1.15 * np.abs(parts).max()
            for ray in 2 * reach * np.exp(2j * np.pi * np.arange(colours) / colours):
                axes.plot([0, ray.real], [0, ray.imag], color="0.75", linewidth=0.7, zorder=0)
            axes.scatter(parts[0], parts[1], s=3, linewidths=0, alpha=0.6)
            axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
            axes.locator_params(nbins=4)
        directions = ", ".join(re.findall(r"-?\d", line.replace("m", "-"))).replace("-", "−")
        drawn.suptitle(
            f"{setting}\nThe Polyakov line ${_symbol(line)}$, along directions {directions}. "
            "Grey rays mark the centre phases.".strip(),
            wrap=True,
        )
        drawn.supxlabel(f"Re ${_symbol(line)}$")
        drawn.supylabel(f"Im ${_symbol(line)}$")
