"""A model, not a measurement, of 64³×128 on hundreds of ranks.

The volumes are exact: they are counted on the layout that the first rank would have. The times
per link, and the share of an exchange that work can hide, are measured. The network is assumed.
"""

import math
from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np

from benchmarks.kernels import ACTIONS
from benchmarks.lattice import BYTES_PER_MATRIX
from tadcli.lattice.lanes import LANES
from tadcli.lattice.layout import Layout, halo_reach
from tadcli.lattice.programs.products import Leaf, staples
from tadcli.lattice.programs.stencil import links_read
from tadcli.runtime.ranks import Ranks
from tadcli.simulation.sweep_phases import phases
from tadcli.storage.results import Row
from tadcli.theory.actions import Loop
from tadcli.theory.paths import AXES
from tadcli.theory.twist import Twist

SIZE = 64, 64, 64, 128
#: Each rank's share of its node's network, in bytes per ns, which is GB/s.
BANDWIDTH = 0.5
# In single precision, which is most of a gauge fixing.
_BYTES_PER_ALGEBRA = 32


def _first_rank(ranks: int, loops: Sequence[Loop]) -> Layout:
    pretended = Ranks(SimpleNamespace(size=ranks, rank=0, allgather=lambda value: [value]))
    return Layout(SIZE, Twist(4), halo_reach(loops), pretended)


def _sweep(layout: Layout, loops: Sequence[Loop], ns_per_link: float, hidden: float) -> Row:
    """What a phase changes travels during the next. What outlasts that, or is not hidden, waits."""
    words = (word for axis in AXES for _, word in staples(loops, axis))
    leaves = [Leaf(link.site, link.axis) for word in words for link in word]
    halo = links_read(layout, leaves) & (layout.held_owners != 0)[:, None]
    schedule = phases(layout, np.abs([leaf.site for leaf in leaves]).max(axis=0).tolist())
    sent = LANES * BYTES_PER_MATRIX * np.array([halo[phase.changed].sum() for phase in schedule])
    work = 4 * LANES * ns_per_link * np.array([len(phase.sites) for phase in schedule])
    travel = sent / BANDWIDTH
    waits = np.maximum((1 - hidden) * travel, travel - np.append(work[1:], 0))
    return {
        "halo MB": sent.sum() / 1e6,
        "blocking": work.sum() / (work.sum() + travel.sum()),
        "efficiency": work.sum() / (work.sum() + waits.sum()),
    }


def rows(ns_per_link: dict[str, float], hidden: float) -> list[Row]:
    """`ns_per_link` has the kernels' times on a large lattice, and `hidden` is from `overlap`."""
    found = []
    for ranks in (64, 256, 512):
        row: Row = {"ranks": ranks}
        for name, (loops, _) in ACTIONS.items():
            layout = _first_rank(ranks, loops)
            sweep = _sweep(layout, loops, ns_per_link[f"overrelaxation sweep, {name}"], hidden)
            row |= {f"{name}: {key}": value for key, value in sweep.items()}
        # A split axis deals its lines out and back: once for time, and twice for the others.
        share_moved = np.dot([4, 4, 4, 2], 1 - 1 / np.array(layout.grid))
        moved = share_moved * _BYTES_PER_ALGEBRA * math.prod(SIZE) / ranks
        work = 4 * layout.volume / ranks * ns_per_link["gauge-fixing iteration, improved"]
        row |= {"FFT MB": moved / 1e6, "gauge: efficiency": work / (work + moved / BANDWIDTH)}
        found.append({"grid": "×".join(map(str, layout.grid)), **row})
    return found
