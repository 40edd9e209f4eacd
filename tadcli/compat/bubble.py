"""Any two cubic vertices joined by two propagators, term by term.

The exact sum uses `sunset`, which is far faster but takes only the vertices of whole loops.

Write a cubic vertex as Σ t Tr A_i [A_j, A_k], and list its terms around each link μ at the origin
as an antisymmetric matrix T_μ over the other two links. With G_ac(x) the propagator between the
links a + x and c, the bubble is Π_μν(x) = ½ Σ T_μ[a,b] T′_ν[c,d] G_ac G_bd.
"""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.domain import Rows
from tadcli.perturbation.exact.fields import Field
from tadcli.perturbation.rules.vertices import Vertex

#: An axis and then a site.
LinkIndex = tuple[int, ...]
Pairs = dict[tuple[LinkIndex, LinkIndex], float]


def _pairs_around(cubic: Vertex, axis: int) -> Pairs:
    """T_μ[a, b] for a < b."""
    pairs: Pairs = defaultdict(float)
    for term, leg in np.argwhere(cubic.axes == axis).tolist():
        sites = (cubic.sites[term] - cubic.sites[term, leg]).tolist()
        a, b = ((int(cubic.axes[term, other]), *sites[other]) for other in (leg - 2, leg - 1))
        pairs[min(a, b), max(a, b)] += cubic.coefficients[term] / (2 if a < b else -2)
    return pairs


def _as_matrix(pairs: Pairs) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The links, and T over them."""
    links = sorted({link for pair in pairs for link in pair})
    upper = np.array([[pairs.get((a, b), 0.0) for b in links] for a in links], ndmin=2)
    return np.array(links, int).reshape(-1, 5), (upper - upper.T)[: len(links), : len(links)]


class Bubble:
    """Π_μν(x) of two cubic vertices. The box of `gluon` must reach as far as both together."""

    def __init__(self, left: Vertex, right: Vertex, gluon: Field, couplings: NDArray) -> None:
        self._gluon, self._couplings = gluon, couplings
        self._left, self._right = (
            [_as_matrix(_pairs_around(cubic, axis)) for axis in range(4)] for cubic in (left, right)
        )

    def __call__(self, rows: Rows) -> NDArray[np.float64]:
        """Π with its colour weight, shaped (sectors, rows, times)."""
        (a, left), (c, right), gluon = self._left[rows.mu], self._right[rows.nu], self._gluon
        sector, mu, nu, *space = gluon.strides
        between = np.add.outer(a @ [mu, *space], nu * c[:, 0] - c[:, 1:] @ space)
        along_time = np.add.outer(sector * np.arange(len(gluon.values)), np.arange(rows.times))
        places = np.add.outer(along_time, between) - gluon.low @ space

        def on_row(start: int) -> NDArray[np.float64]:
            g = gluon.buffer[places + start]
            products = np.einsum("ntad,mtad->nmt", g @ right, left @ g) / 2
            return np.tensordot(self._couplings, products, 2)

        return np.stack(list(map(on_row, rows.sites @ space[:3])), axis=1)
