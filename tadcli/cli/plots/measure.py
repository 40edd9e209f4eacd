"""An ensemble's flow with its scales, its static potential, and its histories."""

from pathlib import Path
from typing import Any

import numpy as np

from tadcli.cli.plots.figure import figure
from tadcli.storage.results import Result, Row, plain

_HISTORIES = {"plaquette": "plaquette", "link_s": "spatial\nLandau link", "charge": "charge $Q$"}


def _column(entries: list[Row], key: str) -> np.ndarray:
    return np.array([each[key] for each in entries], float)


def _band(
    axes: Any, curve: list[Row], key: str, label: str, times: float = 1, **style: Any
) -> None:
    t, values, errors = (_column(curve, name) for name in ("t", key, f"{key}_err"))
    (line,) = axes.plot(t, times * values, label=label, **style)
    edges = times * (values - errors), times * (values + errors)
    axes.fill_between(t, *edges, color=line.get_color(), alpha=0.25, linewidth=0)


def _mark(axes: Any, place: float | None, label: str) -> None:
    if place:
        axes.axvline(place, color="0.4", linewidth=0.8, linestyle=":")
        where = {"xycoords": axes.get_xaxis_transform(), "textcoords": "offset points"}
        axes.annotate(label, (place, 0.06), (3, 0), **where)


def _flow(drawn: Any, row: Row, curve: list[Row], reference: float) -> None:
    upper, lower = drawn.subplots(2, sharex=True)
    _band(upper, curve, "t2e", "")
    _band(lower, curve, "slope", "both halves")
    _band(lower, curve, "slope_ss", "spatial half, doubled", 2, linestyle="--")
    _band(lower, curve, "slope_st", "temporal half, doubled", 2, linestyle="-.")
    for axes in (upper, lower):
        axes.axhline(reference, color="0.6", linewidth=0.7)
    _mark(upper, row["t0_over_a2"], "$t_0$")
    _mark(lower, row["w0_over_a"] and row["w0_over_a"] ** 2, "$w_0^2$")
    upper.set(ylabel=r"$t^2\langle E\rangle$", xlim=(0, curve[-1]["t"]))
    lower.set(xlabel="$t/a_s^2$", ylabel=r"$t\,\frac{d}{dt}\,t^2\langle E\rangle$")
    lower.legend(title=rf"$\xi_w = {row['xi_flow']:.4g}$", loc="upper left")


def _potential(drawn: Any, row: Row, points: list[Row]) -> None:
    axes = drawn.subplots()
    axes.errorbar(*(_column(points, key) for key in ("r", "v", "v_err")), fmt="o")
    _mark(axes, row["r0_over_a"], "$r_0$")
    axes.set(xlabel="$r/a_s$", ylabel="$a_s V(r)$", xlim=(0, points[-1]["r"] + 0.5))


def _histories(drawn: Any, histories: Row) -> None:
    shown = {key: label for key, label in _HISTORIES.items() if key in histories}
    panels = drawn.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for axes, (key, label) in zip(panels, shown.items(), strict=True):
        values = np.array(histories[key], float)
        axes.plot(1 + np.arange(len(values)), values, ".-", linewidth=0.6)
        axes.set_ylabel(label)
        axes.ticklabel_format(axis="y", useOffset=False)
    panels[-1].set_xlabel("field")
    drawn.align_ylabels()


def plot_ensembles(result: Result, folder: Path) -> Path:
    """Several ensembles' figures are numbered in the order of their rows."""
    details = plain(result.details)
    rows = details.get("means", plain(result.rows))
    for number, row in enumerate(rows, start=1):
        curve, points, (histories,) = (
            [each for each in details.get(name, []) if each["ensemble"] == row["ensemble"]]
            for name in ("flow_curve", "potential", "histories")
        )
        figures = {
            "flow": curve and (_flow, row, curve, result.card["flow"]["reference"]),
            "potential": points and (_potential, row, points),
            "histories": (_histories, histories),
        }
        title = f"{row['ensemble']}: {row['fields']} fields on {row['lattice'].replace('x', '×')}"
        for name, (draw, *data) in ((name, it) for name, it in figures.items() if it):
            with figure(folder / (name + f"-{number}" * (len(rows) > 1))) as drawn:
                draw(drawn, *data)
                drawn.suptitle(title.replace("$", r"\$"), wrap=True)
    return folder
