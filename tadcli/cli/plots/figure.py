"""A figure that is saved as PDF and PNG, with no display and none of pyplot's global state."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from tadcli.storage.atomic import replacing

#: Okabe and Ito's colours, which colour-blind readers can tell apart. They are C0, C1, ...
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
#: To go with the colours, so that a figure can be read in grey too.
MARKERS = ("o", "s", "^", "v", "D", "P", "X")

_STYLE: Any = {
    "axes.formatter.use_mathtext": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.titlesize": 10,
    "errorbar.capsize": 2,
    "figure.labelsize": 10,
    "figure.titlesize": 10,
    "font.family": "STIXGeneral",
    "font.size": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "xtick.direction": "in",
    "xtick.top": True,
    "ytick.direction": "in",
    "ytick.right": True,
}


@contextmanager
def figure(stem: Path, size: tuple[float, float] = (6.0, 4.5)) -> Iterator[Figure]:
    """Yield an empty figure, `size` inches across, and then write <stem>.pdf and <stem>.png."""
    with rc_context(_STYLE):
        drawn = Figure(figsize=size, layout="constrained")
        FigureCanvasAgg(drawn)
        yield drawn
        # Without its date, the same figure is the same file.
        for ending, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
            with replacing(stem.with_name(f"{stem.name}.{ending}")) as partial:
                drawn.savefig(partial, format=ending, dpi=200, metadata=metadata)
