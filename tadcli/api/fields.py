"""Gauge fields: simulating them, and fixing them to Landau gauge."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.api.answers import FixedFields, Measurements
from tadcli.api.calling import Call
from tadcli.api.keywords import ActionLike, Numbers, is_list
from tadcli.errors import InputError

_ARRAY = "the array"
_SHAPE = "(Lt, Lz, Ly, Lx, 4, N, N)"


def evolve(
    action: ActionLike = None,
    *,
    beta: Numbers = None,
    size: Sequence[int] | str | None = None,
    twist: int | None = None,
    measurements: int | None = None,
    **keys: Any,
) -> Measurements:
    """Simulate at each rescaled `beta`, and give the means of Wilson loops and links, as Re Tr/N.

    `size` has time last, and `twist=0` makes the lattice periodic. Other keywords are the keys of
    [evolve], [action] and [gaugefix]. With `out`, a later call resumes or extends the chains.
    """
    from tadcli.stages.evolve import run

    keys |= {"action": action, "beta": beta, "size": size, "twist": twist}
    call = Call(["evolve", "action", "lattice", "gaugefix"], keys | {"measurements": measurements})
    if call.out is None and call.card().evolve.save_every:
        raise InputError("Saved fields need a folder. Give `out`.")
    return call.run(run, Measurements)


def _write_array(links: NDArray[Any], twist: int, path: Path) -> None:
    from tadcli.storage.fields import FieldInfo, write_field
    from tadcli.storage.fields.model import GROUP_TOLERANCE
    from tadcli.storage.fields.survey import distance_from_group

    shape = links.shape
    if len(shape) != 7 or shape[4] != 4 or shape[5] != shape[6] or links.dtype.kind not in "iufc":
        raise InputError(
            f"A gauge field is an array of numbers with the shape {_SHAPE}, and this one has "
            f"{links.dtype} in the shape {shape}."
        )
    info = FieldInfo(shape[3::-1], shape[5], twist)  # type: ignore[arg-type]
    for t, timeslice in enumerate(links):
        with np.errstate(all="ignore"):
            distance = distance_from_group(np.ascontiguousarray(timeslice, complex))
        if not distance.max() <= GROUP_TOLERANCE:
            index = [t, *map(int, np.unravel_index(distance.argmax(), distance.shape))]
            raise InputError(f"The link {index} of the array is not unitary with determinant 1.")
    write_field(path, "tadcli", info, links)


def _fix_array(links: NDArray[Any], call: Call) -> FixedFields:
    """The stage reads and writes files, so the array goes through the temporary folder."""
    from tadcli.stages.gaugefix import run
    from tadcli.storage.fields import open_field

    if call.out is not None or "gaugefix.save" in call.settings:
        raise InputError(
            "An array takes no `out` or `save`: the fixed field is returned as `links`."
        )
    call.settings["gaugefix.save"] = "tadcli"
    card = call.card()
    twist = card.lattice.twist if "twist" in card.lattice.model_fields_set else 0
    with call.job() as job:
        path = job.out / "array.h5"
        call.aliases[str(path)] = _ARRAY
        _write_array(links, twist, path)
        result = run(card, job, [path])
        fixed = None
        for row in result.rows:
            row["file"], file = _ARRAY, open_field(Path(row.pop("fixed_file")))
            fixed = np.array([file.timeslice(t) for t in range(len(links))])
    answer = call.answer(FixedFields, result)
    answer.links = fixed
    return answer


def gaugefix(
    field: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | NDArray[Any],
    *,
    chi: float | None = None,
    functional: str | None = None,
    ignore_checksum: bool = False,
    **keys: Any,
) -> FixedFields:
    """Fix a field to Landau gauge, and give its mean links and plaquette, as Re Tr/N.

    `field` is a file, a list of files, or an array U[t, z, y, x, μ, row, column] with μ in the
    order x, y, z, t. An array is periodic unless `twist` is given, and its fixed copy is returned
    as `links`. `chi` is the rescaled anisotropy in the gauge condition. `functional="standard"`
    maximises Re Tr U, as most codes do. Other keywords are the keys of [gaugefix].
    """
    from tadcli.stages.gaugefix import run

    # The action plays no part in fixing the gauge, but a card has to name one.
    inherited = {} if keys.get("card") else {"action.name": "wilson"}
    keys |= {"chi": chi, "functional": functional}
    call = Call(["gaugefix", "action", "lattice"], keys, inherited)
    if isinstance(field, np.ndarray) and field.dtype.kind not in "UO":
        return _fix_array(field, call)
    files: list[Any] = list(field) if is_list(field) else [field]  # type: ignore[arg-type]
    if not files or not all(isinstance(file, str | os.PathLike) for file in files):
        raise InputError(f"Give a file, a list of files, or one numpy array of the shape {_SHAPE}.")
    card = call.card()
    if call.out is None and card.gaugefix.save != "none":
        raise InputError("Saved fields need a folder. Give `out`.")
    with call.job() as job:
        result = run(card, job, list(map(Path, files)), ignore_checksum)
    return call.answer(FixedFields, result, many=is_list(field))
