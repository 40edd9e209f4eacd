"""Gauge fields as plain numpy arrays (t, z, y, x, axis, N, N), to check the kernels against.

Twists are applied here with explicit Ω matrices, and in the kernels with centre phases.
"""

import numpy as np

from tadcli.lattice.field import GaugeField
from tadcli.lattice.lanes.arrays import to_matrices
from tadcli.lattice.layout import Layout, halo_reach
from tadcli.simulation.heatbath import Heatbath
from tadcli.theory.actions import Orbit, custom_action, named_action
from tadcli.theory.paths import links, rectangle
from tadcli.theory.twist import Twist

# Non-planar loops, one longer than half the lattice, and no symmetry.
LOPSIDED = custom_action(
    [
        Orbit(rectangle(1, 2), 0.9),
        Orbit((1, 2, 3, -1, -2, -3), 0.03, "spatial"),
        Orbit((1, 4, 2, -4, -1, -2), -0.02, "none"),
        Orbit(rectangle(2, 4, 3, 2), 0.01, "none"),
    ],
    chi=1.3,
)


def dagger(matrices):
    return matrices.conj().swapaxes(-1, -2)


def algebra_part(matrices):
    n, part = matrices.shape[-1], (matrices - dagger(matrices)) / 2
    return part - np.einsum("...ii", part)[..., None, None] * np.eye(n) / n


def vacuum(size, twist, colours=3, loops=LOPSIDED.loops, threads=1):
    return GaugeField(Layout(size, Twist(twist, colours), halo_reach(loops), threads=threads))


def hot(size, twist, colours=3, key=1, **options):
    field = vacuum(size, twist, colours, **options)
    field.randomise(key)
    return field


def warm(size, twist, colours=3, beta_per_colour2=1.0, **options):
    field = vacuum(size, twist, colours, **options)
    updater = Heatbath(
        field, named_action("wilson").weighted(), beta_per_colour2 * colours**2, 1, 5
    )
    for number in range(8):
        updater.update(number)
    return field


def as_array(field):
    return np.array(list(field.timeslices()))


def from_array(array, twist):
    field = vacuum(array.shape[3::-1], twist, array.shape[-1])
    field.load(array.__getitem__)
    return field


def link_array(layout, lane_array):
    """Any array with a matrix per link, in the plain layout."""
    holder = GaugeField(layout)
    holder.links.data[:] = lane_array.data
    return as_array(holder)


def site_array(layout, lane_array):
    """An array with a vector per site, as (t, z, y, x, component)."""
    x, y, z, t = layout.cell
    by_octant = lane_array.data.reshape(t, z, y, x, -1, 2, 2, 2).transpose(0, 5, 1, 6, 2, 7, 3, 4)
    return by_octant.reshape(*layout.size[::-1], -1)


def matrices_of(lane_array):
    return to_matrices(lane_array.data, lane_array.kind.size)


def shifted(sites, offset, omegas):
    """M(x + offset) for a matrix per site, with M(x + L_μ) = Ω_μ M(x) Ω_μ†."""
    for axis, distance in enumerate(offset):
        for _ in range(abs(distance)):
            sites = np.roll(sites, -np.sign(distance), 3 - axis)
            omega, edge = (omegas[axis], -1) if distance > 0 else (dagger(omegas[axis]), 0)
            wrapped = np.moveaxis(sites, 3 - axis, 0)
            wrapped[edge] = omega @ wrapped[edge] @ dagger(omega)
    return sites


def untwisted(array, omegas):
    """U = Û Ω† on the last slice."""
    array = array.copy()
    for axis in range(4):
        last = np.moveaxis(array[..., axis, :, :], 3 - axis, 0)
        last[-1] = last[-1] @ dagger(omegas[axis])
    return array


def path_product(array, path, omegas):
    product = np.eye(array.shape[-1])
    for site, axis, sign in links(path):
        link = shifted(array[..., axis, :, :], site, omegas)
        product = product @ (link if sign > 0 else dagger(link))
    return product


def loop_total(array, loops, twist):
    """Σ_x Σ_W c_W Re Tr W."""
    omegas = Twist(twist, array.shape[-1]).matrices
    array = untwisted(array, omegas)
    return sum(c * np.einsum("...ii", path_product(array, p, omegas)).real.sum() for p, c in loops)


def gauge_transformed(array, key=77):
    gauge = as_array(hot(array.shape[3::-1], 0, array.shape[-1], key))[..., 0, :, :]
    along = [gauge @ array[..., a, :, :] @ dagger(np.roll(gauge, -1, 3 - a)) for a in range(4)]
    return np.stack(along, axis=4), gauge
