"""Fits to simulations, to a user's own measurements, and to the dependence on χ."""

import csv
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tadcli.api.answers import Answer, Fit
from tadcli.api.calling import Call
from tadcli.errors import InputError

_SECTIONS = ["fit", "action", "lattice"]
_KINDS = {"evolve": "threeloop", "twoloop": "anisotropy"}


def _write_columns(columns: Mapping[str, Any], path: Path) -> None:
    """A column of gvars becomes two, with its errors in the second."""
    table = {}
    for name, column in columns.items():
        entries = np.atleast_1d(column).tolist()
        table[name] = [getattr(entry, "mean", entry) for entry in entries]
        if all(hasattr(entry, "sdev") for entry in entries):
            table[f"{name}_err"] = [entry.sdev for entry in entries]
    if len({len(column) for column in table.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in table.items())
        raise InputError(f"The columns of the data must have one length, but {lengths}.")
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([list(table), *zip(*table.values(), strict=True)])


def _fit_answer(earlier: Answer, keys: dict[str, Any]) -> Fit:
    from tadcli.stages.fit import run

    if earlier.result.stage not in _KINDS:
        raise InputError(f"fit takes what evolve or twoloop gave, not {earlier.result.stage}.")
    path, settings = earlier._origin
    inherited = settings | {"fit.kind": _KINDS[earlier.result.stage]}
    call = Call(_SECTIONS, {"card": path} | keys, inherited)
    if call.out is not None:
        raise InputError(
            "A fit of an answer takes no `out`, where it would replace the stored result. To fit "
            "what a folder holds, give its `card` and `out`, and no data."
        )
    card = call.card()
    with call.job() as job:
        earlier.result.save(job.out)
        return call.answer(Fit, run(card, job))


def fit(
    data: Answer | Mapping[str, Any] | str | os.PathLike[str] | None = None, **keys: Any
) -> Fit:
    """The three-loop coefficients b3 and a3 from measurements, or a fit of two loops in χ.

    `data` is what `evolve` gave, or what `twoloop` gave for several χ. Or it is your own table, as
    a file or as a dict of columns such as {"beta": [...], "u_s": gvars, "u_t": gvars}; then say
    which `action`, `size` and `twist` it is for. With `quarks`, the columns are the `beta10`
    and `u0` of your ensembles. Other keywords are the keys of [fit].
    """
    from tadcli.stages.fit import run

    if isinstance(data, Answer):
        return _fit_answer(data, keys)
    if not isinstance(data, Mapping):
        return Call(_SECTIONS, keys | {"data": data}).run(run, Fit)
    with tempfile.TemporaryDirectory(prefix="tadcli-") as folder:
        path = Path(folder, "data.csv")
        _write_columns(data, path)
        call = Call(_SECTIONS, keys | {"data": path})
        call.aliases[str(path)] = "the data"
        return call.run(run, Fit)
