"""Dirac operators as sparse matrices, straight from the theory's hops, to check the kernels."""

import numpy as np
from plain_fields import as_array, path_product
from scipy import sparse

from tadcli.perturbation.rules.spin import spin_matrix
from tadcli.theory.quark_hops import hops


def dirac_matrix(field, quark):
    """M for links that need no smearing, with indices (t, z, y, x, colour, spin)."""
    array = as_array(field)
    shape, colours = array.shape[:4], array.shape[-1]
    points, volume = np.indices(shape).reshape(4, -1), np.prod(shape)
    spins = 1 if quark.is_staggered else 4
    constant = quark.mass - sum(2 * hop.scalar for hop in hops(quark))
    matrix = constant * sparse.identity(volume * colours * spins)
    for hop in hops(quark):
        links = sum(c * path_product(array, path, [np.eye(colours)] * 4) for path, c in hop.paths)
        ends = points + np.array(hop.displacement)[::-1, None]
        signs = (-1.0) ** (ends[0] // shape[0])
        if quark.is_staggered:
            signs *= (-1.0) ** points[::-1][: hop.axes[0]].sum(axis=0)
        blocks = links.reshape(volume, colours, colours) * signs[:, None, None]
        columns = np.ravel_multi_index(ends, shape, mode="wrap")
        ahead = sparse.bsr_array((blocks, columns, np.arange(volume + 1)), [volume * colours] * 2)
        for sense, part in ((1, ahead), (-1, ahead.conj().T)):
            spin = [[sense * hop.gamma]] if quark.is_staggered else spin_matrix(hop, sense)
            matrix = matrix + sparse.kron(part, spin)
    return matrix.tocsc()
