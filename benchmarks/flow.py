"""The Wilson flow against MILC's `wilson_flow`, on the same field and in CPU time.

MILC measures after every step, so our steps do too. For w0 it gets the longest fixed step that
is accurate enough and stops two steps after w0², and we get the loosest such tolerance.
"""

import math
import resource
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq

from benchmarks.lattice import label
from benchmarks.peers.running import Size, links, run, scratch_folder
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.lattice.matrix_field import stream
from tadcli.observables.flow.evolution import GradientFlow
from tadcli.observables.flow.scales import Halves
from tadcli.observables.flow.settings import FlowSettings, time_past
from tadcli.simulation.heatbath import Heatbath
from tadcli.simulation.runge_kutta import Scheme
from tadcli.storage.fields import FieldInfo, write_field
from tadcli.storage.results import Row
from tadcli.theory.actions import named_action
from tadcli.theory.twist import Twist

#: Lüscher's scheme (arXiv:1006.4518), which the peers use.
THIRD_ORDER = Scheme((0.0, -17 / 32, -32 / 27), (1 / 4, 8 / 9, 3 / 4), 2.5)
_ACCURACY, _TIMED_STEPS = 1e-4, 4
_FIXED_STEPS = 0.14, 0.1, 0.07, 0.05, 0.035, 0.025
_TOLERANCES = 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-5
_TARGETS = {"third-order step": 6, "w0 to 1e-4": 10}


def _field(size: Size) -> GaugeField:
    """At a β for which the box is about 1.4 fm."""
    field, beta = GaugeField(Layout(size, Twist(0))), 5.7 + 0.43 * math.log(size[0] / 8)
    heatbath = Heatbath(field, named_action("wilson").weighted(), beta, 4, key=1)
    for number in range(30):
        heatbath.update(number)
    field.reunitarise()
    return field


def _seconds(work: Callable[[], object], rounds: int) -> float:
    best = math.inf
    for _ in range(rounds + 1):
        start = time.process_time()
        work()
        best = min(best, time.process_time() - start)
    return best


def _milc(
    program: Path, path: Path, size: Size, step: float, end: float
) -> tuple[float, np.ndarray]:
    """Its CPU seconds, and a row of t, E_st and E_ss for each step."""
    extents = "".join(f"n{axis} {extent}\n" for axis, extent in zip("xyzt", size, strict=True))
    flow = f"wilson\nexp_order 8\nstepsize {step}\nstoptime {end}\nforget\n"
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    output = run(
        program, path.parent, standard_input=f"prompt 0\n{extents}reload_serial {path}\n{flow}"
    )
    seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    return seconds, np.transpose([output.numbers("GFLOW:" + r" \S+" * n + " {}") for n in range(3)])


def _w0(kept: np.ndarray) -> float:
    return Halves(kept, 1.0).scales(0.3).w0_over_a


def _w0_of_milc(table: np.ndarray, near: float) -> float:
    times = table[:, 0]
    curve = make_interp_spline(times, times**2 * table[:, 1:].sum(axis=1), 5)
    return brentq(lambda t: t * curve(t, 1) - 0.3, 0.8 * near**2, times[-1]) ** 0.5


def _rows(
    program: Path, path: Path, field: GaugeField, rounds: int
) -> dict[str, tuple[float, float, Row]]:
    size: Size = field.layout.size  # type: ignore[assignment]
    milc = partial(_milc, program, path, size)
    flow = GradientFlow(field.layout, FlowSettings(tolerance=1e-7))
    exact = _w0(flow.curve(field, 1.0).kept)

    flow = GradientFlow(field.layout, FlowSettings())

    def steps(measured: bool) -> None:
        now = flow.prepared(field).links
        for _ in range(_TIMED_STEPS):
            now = flow.integrator.step(now, flow.descent(1.0), 0.05, THIRD_ORDER)
            if measured:
                flow.meter(now)

    loading = min(milc(0.05, 0)[0] for _ in range(rounds))
    stepping = min(milc(0.0625, 0.0625 * _TIMED_STEPS)[0] for _ in range(rounds)) - loading
    bare = 1e9 * _seconds(partial(steps, False), rounds) / _TIMED_STEPS / links(size)
    for step in _FIXED_STEPS:
        seconds, table = milc(step, step * (math.ceil(exact**2 / step) + 2) - 1e-9)
        if abs(_w0_of_milc(table, exact) / exact - 1) < _ACCURACY:
            break
    for tolerance in _TOLERANCES:
        adaptive = GradientFlow(
            field.layout, FlowSettings(tolerance=tolerance, t_max=time_past(exact))
        )
        if (error := abs(_w0(adaptive.curve(field, 1.0).kept) / exact - 1)) < _ACCURACY:
            break
    outcome = {"w0": exact, "our error": error, "our steps": adaptive.steps, "MILC's step": step}
    return {
        "third-order step": (
            stepping,
            _seconds(partial(steps, True), rounds),
            {"bare ns per link": bare},
        ),
        "w0 to 1e-4": (
            seconds - loading,
            _seconds(partial(adaptive.curve, field, 1.0), rounds),
            outcome,
        ),
    }


def rows(program: Path, sizes: Sequence[Size], rounds: int) -> list[Row]:
    found = []
    for size in sizes:
        with scratch_folder() as folder:
            field, path = _field(size), folder / "field"
            stream(partial(write_field, path, "milc", FieldInfo(size)), field)
            for work, (theirs, ours, more) in _rows(program, path, field, rounds).items():
                times = {"MILC's s": theirs, "our s": ours, "ratio": theirs / ours}
                found.append(
                    {
                        "work": work,
                        "lattice": label(size),
                        **times,
                        "target": _TARGETS[work],
                        **more,
                    }
                )
    return found
