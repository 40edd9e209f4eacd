"""The figures of a three-loop fit: u₋ against g0² (the paper's Figure 6), and its chains."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from tadcli.cli.plots.chains import History, plot_history, plot_polyakov
from tadcli.cli.plots.figure import figure
from tadcli.errors import DamagedFileError
from tadcli.stages.common.chains import chains_folder, state_of
from tadcli.stages.common.job import Job
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.results import Result, Row

_DIRECTIONS = {"s": ("spatial", "C0", "o"), "t": ("temporal", "C1", "s")}


def _columns(rows: list[Row], key: str, power: int) -> np.ndarray:
    """g0², and a column with its error, both divided by that power of g0²."""
    x, value, error = np.array(
        [[row["g0_squared"], row[key], row[f"{key}_err"]] for row in rows if row["g0_squared"]]
    ).T
    return np.array([x, value / x**power, error / x**power])


def _panel(axes: Axes, points: list[Row], curve: list[Row], name: str, power: int = 0) -> None:
    """Points that were cut are hollow."""
    for direction, (label, colour, marker) in _DIRECTIONS.items():
        key = f"{name}_{direction}"
        x, value, error = _columns(curve, key, power)
        axes.fill_between(x, value - error, value + error, color=colour, alpha=0.25, linewidth=0)
        axes.plot(x, value, color=colour, linewidth=1)
        for is_cut in (False, True):
            if rows := [point for point in points if bool(point["left_out"]) == is_cut]:
                x, value, error = _columns(rows, key, power)
                axes.errorbar(
                    x,
                    value,
                    error,
                    fmt=marker,
                    color=colour,
                    markersize=4,
                    markerfacecolor="white" if is_cut else colour,
                    label=f"{label}, cut" if is_cut else label,
                )
    axes.axhline(0, color="0.75", linewidth=0.7, zorder=0)
    axes.set_xlabel("$g_0^2$")
    axes.set_xlim(left=0)


def _plot_fits(result: Result, chi: float, stem: Path) -> None:
    points, curve = (
        [row for row in result.details[part] if row["chi"] == chi and "g0_squared" in row]
        for part in ("points", "curves")
    )
    with figure(stem, (12.0, 4.0)) as drawn:
        paper, ours, ratio = drawn.subplots(1, 3)
        _panel(paper, points, curve, "paper_u_minus")
        _panel(ours, points, curve, "u_minus")
        _panel(ratio, points, curve, "u_minus", power=3)
        paper.set(title=r"The paper's form, $\delta b_2 g_0^4 + b_3 g_0^6$", ylabel="$u_-$")
        ours.set(title="With priors on the higher orders", ylabel="$u_-$")
        ratio.set(title="The same, with $b_3$ as its intercept", ylabel="$u_- / g_0^6$")
        ours.legend()
        drawn.suptitle(rf"{result.card['action']['name']}, $\chi = {chi:g}$")


def _history(job: Job, chain: str) -> History | None:
    try:
        checkpoint = Checkpoints(chains_folder(job.out) / chain).peek()
    except DamagedFileError as damage:
        job.reporter.warn(f"{chain} is not drawn. {damage}")
        return None
    return state_of(checkpoint).series if checkpoint else None


def plot_three_loop(result: Result, job: Job) -> Path:
    """Draw every figure, and return their folder."""
    folder = job.out / "plots"
    for chi in (row["chi"] for row in result.rows):
        ending = f"-chi{chi:g}" * (len(result.rows) > 1)
        _plot_fits(result, chi, folder / f"three_loop{ending}")
        histories = {}
        for point in sorted(result.details["points"], key=lambda point: point["beta"]):
            if (
                point["chi"] == chi
                and point["chain"]
                and (history := _history(job, point["chain"]))
            ):
                title = rf"$\beta = {point['beta']:g}$"
                plot_history(history, title, folder / f"history-{point['chain']}")
                histories[title] = history
        plot_polyakov(histories, result.card["action"]["colours"], folder / f"polyakov{ending}")
    return folder
