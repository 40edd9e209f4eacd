"""Each order of stochastic perturbation theory against 1/L, with its extrapolation."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tadcli.cli.plots.figure import figure
from tadcli.cli.views.names import action_title, scheme_title
from tadcli.storage.results import Result

_PANELS = {
    "link_s": "spatial Landau link",
    "link_t": "temporal Landau link",
    "plaquette_ss": "spatial plaquette",
    "plaquette_st": "temporal plaquette",
}


def _draw(axes: Axes, fit: dict[str, Any]) -> None:
    x, curve, band = (np.array(fit[key]) for key in ("inverse_sides", "curve", "curve_errors"))
    axes.fill_between(x, curve - band, curve + band, color="C0", alpha=0.2, linewidth=0)
    axes.plot(x, curve, color="C0", label="fit")
    axes.errorbar(
        1 / np.array(fit["sides"]), fit["values"], fit["errors"], fmt="oC0", label="lattices"
    )
    axes.errorbar(0, curve[0], band[0], fmt="sC1", label="infinite volume")
    axes.ticklabel_format(axis="y", useOffset=False)


def plot_nspt(result: Result, folder: Path) -> Path:
    """Draw nspt_chi<χ>.pdf and .png for each anisotropy, and give their folder."""
    card, loops = result.card, result.card["nspt"]["loops"]
    is_landau = card["action"]["tadpole"] == "landau" and not card["action"].get("unit_u_t")
    link = "b" if is_landau else "c"
    for study in result.details["studies"]:
        with figure(folder / f"nspt_chi{study['chi']:.12g}", (11.0, 1.2 + 1.9 * loops)) as drawn:
            grid = drawn.subplots(loops, len(_PANELS), sharex=True, squeeze=False)
            for column, (name, title) in zip(grid.T, _PANELS.items(), strict=True):
                for order, (axes, fit) in enumerate(
                    zip(column, study["fits"][name], strict=True), 1
                ):
                    _draw(axes, fit)
                    axes.set_ylabel(f"${link if name.startswith('link') else 'w'}_{{{order}}}$")
                column[0].set_title(title)
                column[-1].set_xlabel("$1/L$, for the shortest side $L$")
            grid[0, 0].legend()
            drawn.suptitle(
                rf"{action_title(card)}, {scheme_title(card)}, $\chi$ = {study['chi']:g}"
                ", four twists\n"
                rf"Links $u = 1 + \sum {link}_n\,[g^2/(u_s^3 u_t)]^n$ and "
                r"plaquettes $1 + \sum w_n\,g^{2n}$, with $g^2 = 2N/\beta$"
            )
    return folder
