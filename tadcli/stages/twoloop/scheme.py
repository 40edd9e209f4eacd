"""The scheme's own factors beside the mean link, under names that cannot be confused."""

from collections.abc import Sequence
from dataclasses import replace

from tadcli.perturbation.observables import PLAQUETTE
from tadcli.perturbation.series import Request
from tadcli.perturbation.stored import stored_series
from tadcli.stages.common.job import Job
from tadcli.storage.results import Row


def _renamed(row: Row, prefix: str) -> Row:
    return {prefix + name: x for name, x in row.items() if name.startswith(("a1_", "a2_", "b2_"))}


def add_scheme_factors(job: Job, requests: Sequence[Request], rows: Sequence[Row]) -> None:
    """Add the series of the mean link as `link_a1_s` and so on, and of u_s and u_t as `u_a1_s`.

    Under the plaquette scheme the latter are also `scheme_a1_s` and so on.
    """
    scheme = requests[0].action.tadpole
    for row in rows:
        row |= _renamed(row, "link_") | (_renamed(row, "u_") if scheme == "landau" else {})
    if scheme == "plaquette":
        of_factors = [replace(each, sides=PLAQUETTE, as_factors=True) for each in requests]
        for row, factors in zip(rows, stored_series(job, of_factors), strict=True):
            row |= _renamed(factors.row(), "scheme_") | _renamed(factors.row(), "u_")
