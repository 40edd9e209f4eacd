"""One loop by the route of hep-lat/0402033: squashed mode sums on L⁴ lattices with two twists."""

from collections.abc import Sequence
from typing import NamedTuple

from tadcli.perturbation.exact.lattice_sum import Lattice, LatticeSum, Values
from tadcli.perturbation.exact.modes import squashing_for
from tadcli.perturbation.request import SeriesValues
from tadcli.perturbation.stored import evaluate_stored
from tadcli.perturbation.twisted_limit import paper_fit
from tadcli.runtime.workspace import Workspace
from tadcli.theory.actions import Action
from tadcli.theory.symmetry import axis_permutations


class ModeSums(NamedTuple):
    """a1 of the links at infinite volume, and for each L."""

    limit: SeriesValues
    by_size: dict[int, Values]


def _links(sums: Values) -> Values:
    return {
        "a1_s": sums["link_s"],
        "a1_t": sums["link_t"],
        "a1_twisted": (sums["link_1"] + sums["link_2"]) / 2,
        "a1_untwisted": sums["link_3"],
    }


def _check_directions(job: Workspace, action: Action, limit: SeriesValues) -> None:
    """With cubic symmetry the twist must leave no trace at infinite volume."""
    gap = abs(limit["a1_twisted"] - limit["a1_untwisted"])
    is_cubic = len(axis_permutations(action.weighted())) == 6
    if is_cubic and gap > limit.errors["a1_twisted"] + limit.errors["a1_untwisted"]:
        job.reporter.warn(
            f"At chi = {action.chi:g} the twisted and untwisted spatial links differ by "
            f"{gap:.1e}, which is more than their errors. Use larger sizes."
        )


def mode_sums(job: Workspace, actions: Sequence[Action], sizes: Sequence[int]) -> list[ModeSums]:
    """The sums are stored, and all ranks must call."""
    sums = [
        LatticeSum(action, Lattice((size,) * 4, 2, squashing_for(action.chi, size)), loops=1)
        for action in actions
        for size in sizes
    ]
    evaluated, found = map(_links, evaluate_stored(job, sums)), []
    for action in actions:
        links, limit = [next(evaluated) for _ in sizes], SeriesValues({}, {})
        for name in links[0]:
            limit.values[name], limit.errors[name] = paper_fit(sizes, [it[name] for it in links])
        _check_directions(job, action, limit)
        found.append(ModeSums(limit, dict(zip(sizes, links, strict=True))))
    return found
