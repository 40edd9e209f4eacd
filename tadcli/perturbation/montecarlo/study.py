"""Two loops by the route of hep-lat/0402033: VEGAS on L²×∞² lattices, extrapolated in L."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import gvar

from tadcli.perturbation.diagram_table import term_of
from tadcli.perturbation.montecarlo.sampling import Average
from tadcli.perturbation.montecarlo.stored_lattice import VegasLattice, VegasSettings
from tadcli.perturbation.request import Request, SeriesValues
from tadcli.perturbation.stored import evaluate_stored
from tadcli.perturbation.twisted_limit import constrained_fit
from tadcli.runtime.workspace import Workspace
from tadcli.theory.actions import Action

# A sound run of four sizes and two directions is warned of about once in a hundred times.
_POOR_Q = 1e-3
_MOST_ITERATIONS = 100_000


class VegasResult(NamedTuple):
    """The series in the limit and for each L. `averages` are of the integral, by L and link."""

    iterations: int
    limit: SeriesValues
    by_size: dict[int, SeriesValues]
    averages: dict[int, dict[str, Average]]


def _series(lattices: Sequence[VegasLattice], iterations: int) -> SeriesValues:
    """The coefficients on one lattice, or their limit from several."""
    sizes, by_size = [each.size for each in lattices], [each.sums(iterations) for each in lattices]
    sums = by_size[0]
    if len(sizes) > 1:
        sums = {
            name: constrained_fit(sizes, [each[name] for each in by_size], term_of(name).logarithms)
            for name in sums
        }
    found = Request(lattices[0].action).derive(sums).items()
    values, errors = ({n: float(part(x)) for n, x in found} for part in (gvar.mean, gvar.sdev))
    return SeriesValues(values, errors)


def _sample(job: Workspace, settings: VegasSettings, lattices: Sequence[VegasLattice]) -> int:
    """Run the given iterations, and more while `target_error` is in reach. Give their number."""
    iterations, target, earlier_error = settings.iterations, settings.target_error, math.inf
    while True:
        for lattice in lattices:
            lattice.sample(iterations)
        errors = _series(lattices, iterations).errors
        error = max(errors["a2_s"], errors["a2_t"])
        if target is None or error <= target:
            return iterations
        # Capped, as the square of a ratio that is out of reach anyway can overflow.
        ratio = min(1.02 * error / target, _MOST_ITERATIONS)
        needed = math.ceil(iterations * ratio**2)
        if needed > _MOST_ITERATIONS or error > 0.995 * earlier_error:
            job.reporter.warn(
                f"At chi = {lattices[0].action.chi:g} the error is {error:.1e}, and more "
                f"iterations will not bring it to the target_error of {target:g}. "
                "Use more evaluations, or larger sizes."
            )
            return iterations
        iterations, earlier_error = min(needed, 4 * iterations), error


def integrate(job: Workspace, action: Action, settings: VegasSettings) -> VegasResult:
    """It goes on from what is stored. All ranks must call, and all get the result."""
    lattices = [VegasLattice(job, settings, action, size) for size in settings.sizes]
    # Together they keep every rank busy, and a size too large for memory is refused now.
    evaluate_stored(job, [one for lattice in lattices for one in lattice.first_pieces])
    iterations = _sample(job, settings, lattices)
    averages = {lattice.size: lattice.averages(iterations) for lattice in lattices}
    for size, by_link in averages.items():
        for label, (*_, chi2_per_dof, q) in by_link.items():
            if not q >= _POOR_Q:
                job.reporter.warn(
                    f"At chi = {action.chi:g} and L = {size} the iterations for a2_{label} "
                    f"disagree (χ²/dof = {chi2_per_dof:.2f}, Q = {q:.1e}), so its error is too "
                    "small. Use more evaluations."
                )
    by_size = {lattice.size: _series([lattice], iterations) for lattice in lattices}
    return VegasResult(iterations, _series(lattices, iterations), by_size, averages)
