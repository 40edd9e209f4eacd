"""A model, not a measurement, of 64³×128 on hundreds of ranks.

The volumes are exact: they are counted on the layout that the first rank would have. The times
per link are this machine's, and the network is an assumption.
"""

import math
from types import SimpleNamespace

import numpy as np

from benchmarks.kernels import ACTIONS
from benchmarks.lattice import BYTES_PER_MATRIX
from tadcli.lattice.lanes import LANES
from tadcli.lattice.layout import Layout, halo_reach
from tadcli.lattice.products import Leaf, staples
from tadcli.lattice.stencil import links_read
from tadcli.runtime.ranks import Ranks
from tadcli.storage.results import Row
from tadcli.theory.paths import AXES
from tadcli.theory.twist import Twist

SIZE = 64, 64, 64, 128
#: Each rank's share of its node's network, in bytes per ns, which is GB/s.
BANDWIDTH = 0.5
_BYTES_PER_ALGEBRA = 64


def rows(ns_per_link: dict[str, float]) -> list[Row]:
    """`ns_per_link` has the kernels' times on a large lattice, by name."""
    found = []
    for ranks in (64, 256, 512):
        row: Row = {"ranks": ranks}
        for name, (loops, _) in ACTIONS.items():
            pretended = Ranks(SimpleNamespace(size=ranks, rank=0))
            layout = Layout(SIZE, Twist(4), halo_reach(loops), pretended)
            links = 4 * layout.volume / ranks
            words = (word for axis in AXES for _, word in staples(loops, axis))
            read = links_read(
                layout, [Leaf(link.site, link.axis) for word in words for link in word]
            )
            halo = np.count_nonzero(read[layout.held_owners != 0]) * LANES * BYTES_PER_MATRIX
            work = links * ns_per_link[f"overrelaxation sweep, {name}"]
            row[f"{name}: halo MB"] = halo / 1e6
            row[f"{name}: efficiency"] = work / (work + halo / BANDWIDTH)
        # A split axis deals its lines out and back: once for time, and twice for the others.
        share_moved = np.dot([4, 4, 4, 2], 1 - 1 / np.array(layout.grid))
        moved = share_moved * _BYTES_PER_ALGEBRA * math.prod(SIZE) / ranks
        work = links * ns_per_link["gauge-fixing iteration, improved"]
        row |= {"FFT MB": moved / 1e6, "gauge: efficiency": work / (work + moved / BANDWIDTH)}
        found.append({"grid": "×".join(map(str, layout.grid)), **row})
    return found
