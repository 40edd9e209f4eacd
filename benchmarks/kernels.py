"""Times of the lattice kernels for SU(3), on one lattice and one thread.

    python -m benchmarks.kernels GROUP 16x16x16x16 [KERNEL ...]

prints JSON. Each group runs in a process of its own, so that its peak memory is its own.
"""

import json
import math
import sys
import tempfile
import timeit
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from benchmarks.machine import peak_memory
from tadcli.gauge.landau import LandauGauge, Settings
from tadcli.lattice.field import GaugeField
from tadcli.lattice.lanes import LaneArray, prefetch
from tadcli.lattice.layout import HELD, Layout
from tadcli.lattice.matrix_field import stream
from tadcli.lattice.programs.assembler import assemble_sums, assemble_value
from tadcli.lattice.programs.force import GatheredForce, Staples, fastest_force, take_force
from tadcli.lattice.programs.products import Graph, site_derivatives, staples
from tadcli.simulation.heatbath import Heatbath
from tadcli.simulation.langevin import Langevin, default_step
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import FieldInfo
from tadcli.theory.actions import named_action
from tadcli.theory.twist import Twist

#: Each action with a typical coupling. "rectangles" has all twelve.
ACTIONS = {
    "wilson": (named_action("wilson").weighted(), 6.0),
    "rectangles": (named_action("luscher-weisz").weighted(), 4.5),
}
_SECONDS_PER_KERNEL = 1.0
# Few enough that even a small lattice has not converged to its rounding errors.
_GAUGE_ITERATIONS = 20

NewField = Callable[[int], GaugeField]


class Kernel(NamedTuple):
    """With what it cannot avoid for each link: matrix products, and matrices read or written."""

    name: str
    call: Callable[[], object]
    products: float
    matrices_moved: float
    repeats_inside: int = 1


def warm_field(new_field: NewField, twist: int = 0, updates: int = 1) -> GaugeField:
    field = new_field(twist)
    updater = Heatbath(field, *ACTIONS["wilson"], 4, key=1)
    for number in range(updates):
        updater.update(number)
    return field


def _numbered(update: Callable[[int], None]) -> Callable[[], None]:
    numbers = count()
    return lambda: update(next(numbers))


def _heatbath(new_field: NewField) -> Iterator[Kernel]:
    field = warm_field(new_field)
    for name, (loops, beta) in ACTIONS.items():
        products = assemble_value(Graph().sum_of(staples(loops, 0)))[0].products + 1
        updater = Heatbath(field, loops, beta, 4, key=2)
        yield Kernel(f"heatbath sweep, {name}", _numbered(updater.sweep), products, 2)
        yield Kernel(f"overrelaxation sweep, {name}", updater.sweep, products, 2)
        yield Kernel(f"five sweeps, {name}", _numbered(updater.update), 5 * products, 10)


def _force_products(action: str) -> float:
    return assemble_sums(site_derivatives(ACTIONS[action][0])).products / 4 + 1


@numba.njit(nogil=True)
def _project(
    worker: int,
    start: int,
    stop: int,
    held: NDArray,
    links: LaneArray,
    sums: LaneArray,
    out: LaneArray,
) -> None:
    for row in range(start, stop):
        for link in range(4 * held[row], 4 * held[row] + 4):
            prefetch(links, link + 4)
            prefetch(sums, link + 4)
            out[link] = take_force(links, sums, link)


def _force(new_field: NewField) -> Iterator[Kernel]:
    """As other codes deliver it: an algebra element for each link."""
    field = warm_field(new_field)
    layout, links = field.layout, field.links
    held, out = layout.sites[:, HELD].copy(), layout.algebra(len(links))

    def deliver(force: Staples | GatheredForce) -> None:
        force.accumulate(links)
        if isinstance(force, Staples):
            layout.team.share(_project, len(held), 4, held, links, force.sums, out)

    for name, (loops, _) in ACTIONS.items():
        call = partial(deliver, fastest_force(layout, loops))
        yield Kernel(f"force, {name}", call, _force_products(name), 6.5)


def _langevin(new_field: NewField) -> Iterator[Kernel]:
    field = warm_field(new_field)
    for name, (loops, beta) in ACTIONS.items():
        step = default_step(loops, beta, 3)
        yield Kernel(
            f"Langevin step, {name}",
            _numbered(Langevin(field, loops, beta, step, 3).update),
            2 * (_force_products(name) + 2),
            15,
        )


def _gauge(new_field: NewField) -> Iterator[Kernel]:
    field = warm_field(new_field, updates=3)
    for functional in ("standard", "improved"):
        settings = Settings(functional, tolerance=1e-40, max_iterations=_GAUGE_ITERATIONS)
        name = f"gauge-fixing iteration, {functional}"
        yield Kernel(name, LandauGauge(field, 1.0, settings).fix, 3, 5, _GAUGE_ITERATIONS)


def _checkpoint(new_field: NewField) -> Iterator[Kernel]:
    field = warm_field(new_field)
    x, y, z, t = field.layout.size
    with tempfile.TemporaryDirectory() as folder:
        save = partial(Checkpoints(Path(folder)).save, FieldInfo((x, y, z, t)))
        yield Kernel("checkpoint, written and verified", partial(stream, save, field), 0, 3)


GROUPS = {
    "force": _force,
    "langevin": _langevin,
    "heatbath": _heatbath,
    "gauge": _gauge,
    "checkpoint": _checkpoint,
}
#: The kernels that users wait for, with their groups.
HEADLINES = {
    **{f"five sweeps, {action}": "heatbath" for action in ACTIONS},
    **{f"force, {action}": "force" for action in ACTIONS},
    **{f"Langevin step, {action}": "langevin" for action in ACTIONS},
    "gauge-fixing iteration, improved": "gauge",
}


def chosen(group: str, new_field: NewField, names: Sequence[str]) -> Iterator[Kernel]:
    """The kernels of a group that have these names, or with no names all of them."""
    return (kernel for kernel in GROUPS[group](new_field) if not names or kernel.name in names)


def _in_turns(calls: Sequence[Callable[[], object]], seconds: float) -> NDArray:
    """times[turn, call]. After a call to compile. Calls in turn meet the same disturbances."""
    for call in calls:
        call()
    times: list[list[float]] = []
    while not times or np.sum(times) < seconds * len(calls):
        times.append([timeit.timeit(call, number=1) for call in calls])
    return np.array(times)


def best_seconds(call: Callable[[], object]) -> float:
    return float(_in_turns([call], _SECONDS_PER_KERNEL).min())


def twist_overheads(size: tuple[int, ...]) -> dict[str, float]:
    """The median of the time with four twists over the periodic time just before it."""

    def new_field(twist: int, _: int = 0) -> GaugeField:
        return GaugeField(Layout(size, Twist(twist)))

    found = {}
    for group in (_langevin, _heatbath, _gauge):
        kernels = (group(partial(new_field, twist)) for twist in (0, 4))
        for periodic, twisted in zip(*kernels, strict=True):
            if "sweep," not in periodic.name:
                times = _in_turns([periodic.call, twisted.call], 3 * _SECONDS_PER_KERNEL)
                found[periodic.name] = float(np.median(times[:, 1] / times[:, 0]))
    return found


def time_group(
    group: str, size: tuple[int, ...], names: Sequence[str] = ()
) -> list[dict[str, object]]:
    links = 4 * math.prod(size)
    rows: list[dict[str, object]] = []
    for kernel in chosen(group, lambda twist: GaugeField(Layout(size, Twist(twist))), names):
        rows.append(
            {
                "kernel": kernel.name,
                "ns_per_link": 1e9 * best_seconds(kernel.call) / kernel.repeats_inside / links,
                "products": kernel.products,
                "matrices_moved": kernel.matrices_moved,
                "peak_memory": peak_memory(),
            }
        )
        del kernel
    return rows


if __name__ == "__main__":
    print(
        json.dumps(time_group(sys.argv[1], tuple(map(int, sys.argv[2].split("x"))), sys.argv[3:]))
    )
