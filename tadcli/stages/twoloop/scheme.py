"""The plaquette scheme's own factors, which are not the mean link that `twoloop` works out."""

from collections.abc import Sequence
from dataclasses import replace

from tadcli.perturbation.observables import PLAQUETTE
from tadcli.perturbation.series import Request
from tadcli.perturbation.stored import stored_series
from tadcli.stages.common.job import Job
from tadcli.storage.results import Row


def add_scheme_factors(job: Job, requests: Sequence[Request], rows: Sequence[Row]) -> None:
    """Under that scheme, add the series of u_s and u_t to each row, as `scheme_a1_s` and so on."""
    if requests[0].action.tadpole != "plaquette":
        return
    of_factors = [replace(each, sides=PLAQUETTE, as_factors=True) for each in requests]
    for row, factors in zip(rows, stored_series(job, of_factors), strict=True):
        row |= {
            f"scheme_{name}": x for name, x in factors.row().items() if not name.startswith("d_")
        }
