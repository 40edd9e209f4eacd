"""A figure that is saved as PDF and PNG, with no display and none of pyplot's global state."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from tadcli.storage.atomic import replacing


@contextmanager
def figure(stem: Path, size: tuple[float, float] = (6.0, 4.5)) -> Iterator[Figure]:
    """Yield an empty figure, `size` inches across, and then write <stem>.pdf and <stem>.png."""
    drawn = Figure(figsize=size, layout="constrained")
    FigureCanvasAgg(drawn)
    yield drawn
    # Without its date, the same figure is the same file.
    for ending, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
        with replacing(stem.with_name(f"{stem.name}.{ending}")) as partial:
            drawn.savefig(partial, format=ending, dpi=150, metadata=metadata)
