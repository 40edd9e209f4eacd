"""The figures of a three-loop fit: what two loops leave of u, and the chains behind it."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from tadcli.chains.stored import chains_folder, state_of
from tadcli.cli.plots.chains import History, plot_history, plot_polyakov
from tadcli.cli.plots.figure import figure
from tadcli.cli.views.names import action_title, lattice_title, scheme_title
from tadcli.errors import DamagedFileError
from tadcli.stages.common.job import Job
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.results import Result, Row

_DIRECTIONS = {"s": ("spatial, $u = u_s$", "C0", "o"), "t": ("temporal, $u = u_t$", "C1", "s")}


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
                    markerfacecolor="white" if is_cut else colour,
                    label=f"{label.partition(',')[0]}, not fitted" if is_cut else label,
                )
    axes.axhline(0, color="0.75", linewidth=0.7, zorder=0)
    axes.set_xlabel(r"bare coupling $g_0^2 = 2N/\beta_0$")
    axes.set_xlim(left=0)


def _setting(result: Result, chi: float) -> str:
    card = result.card
    return rf"{action_title(card)}, {scheme_title(card)}, $\chi = {chi:g}$, {lattice_title(card)}"


def _plot_fits(result: Result, chi: float, stem: Path) -> None:
    """On the left is Figure 6 of hep-lat/0402033, and on the right the fit that gives b3."""
    points, curve = (
        [row for row in result.details[part] if row["chi"] == chi and "g0_squared" in row]
        for part in ("points", "curves")
    )
    with figure(stem, (7.5, 3.6)) as drawn:
        difference, ratio = drawn.subplots(1, 2)
        _panel(difference, points, curve, "paper_u_minus")
        _panel(ratio, points, curve, "u_minus", power=3)
        difference.set(
            title=r"Two-term fit, $\delta b_2\, g_0^4 + b_3\, g_0^6$",
            ylabel="$u$ less its series to two loops",
        )
        ratio.set(
            title="Fit with higher orders: the intercept is $b_3$",
            ylabel="($u$ less its series to two loops) $/\\ g_0^6$",
        )
        difference.legend(title="Tadpole factor")
        drawn.suptitle(_setting(result, chi))


def _history(job: Job, chain: str) -> History | None:
    try:
        checkpoint = Checkpoints(chains_folder(job.out) / chain).peek()
    except DamagedFileError as damage:
        job.reporter.warn(f"{chain} is not drawn. {damage}")
        return None
    return state_of(checkpoint).series if checkpoint else None


def plot_three_loop(result: Result, job: Job) -> Path:
    """Draw every figure, and return their folder."""
    folder, colours = job.out / "plots", result.card["action"]["colours"]
    for chi in (row["chi"] for row in result.rows):
        ending, setting = f"-chi{chi:g}" * (len(result.rows) > 1), _setting(result, chi)
        _plot_fits(result, chi, folder / f"three_loop{ending}")
        histories = {}
        for point in sorted(result.details["points"], key=lambda point: point["beta"]):
            chain = point["chain"] if point["chi"] == chi else None
            if chain and (history := _history(job, chain)):
                coupling = rf"$\beta = 2N/g^2 = {point['beta']:g}$"
                plot_history(history, f"{setting}, {coupling}", folder / f"history-{chain}")
                histories[coupling] = history
        plot_polyakov(histories, colours, folder / f"polyakov{ending}", setting)
    return folder
