"""Gauge fields: simulating them, fixing them to Landau gauge, and measuring them."""

import os
import tempfile
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tadcli.api.answers import EnsembleMeans, FixedFields, Measurements
from tadcli.api.calling import Call
from tadcli.api.keywords import ActionLike, Numbers, is_list
from tadcli.card import Card
from tadcli.errors import DamagedFileError, InputError

if TYPE_CHECKING:
    from tadcli.storage.fields.axes import AxisOrder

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


def _saved_array(links: NDArray[Any], card: Card, path: Path) -> "AxisOrder":
    """Save a sound array for a stage to read, and give the order of its axes."""
    from tadcli.stages.common.fields import expected_of
    from tadcli.storage.fields.model import GROUP_TOLERANCE
    from tadcli.storage.fields.npy import NpyFile
    from tadcli.storage.fields.survey import distance_from_group

    np.save(path, links)
    try:
        file = NpyFile(path, False, expected_of(card))
    except DamagedFileError as fault:
        raise InputError(str(fault)) from None
    for t in range(file.info.size[3]):
        with np.errstate(all="ignore"):
            distance = distance_from_group(file.timeslice(t))
        if not distance.max() <= GROUP_TOLERANCE:
            index = [t, *map(int, np.unravel_index(distance.argmax(), distance.shape))]
            raise InputError(f"The link {index} of the array is not unitary with determinant 1.")
    return file.order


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
    with call.job() as job:
        path = job.out / "array.npy"
        call.aliases[str(path)] = _ARRAY
        order = _saved_array(links, card, path)
        result = run(card, job, [path])
        fixed = None
        for row in result.rows:
            row["file"], file = _ARRAY, open_field(Path(row.pop("fixed_file")))
            fixed = order.arranged(np.array(list(map(file.timeslice, range(file.info.size[3])))))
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
    order x, y, z, t. For another order give, say, `axes="mu,t,z,y,x"` and `directions="txyz"`. An
    array is periodic unless `twist` is given, and its fixed copy is returned as `links`. `chi` is
    the rescaled anisotropy in the gauge condition. `functional="standard"` maximises Re Tr U, as
    most codes do. Other keywords are the keys of [gaugefix].
    """
    from tadcli.stages.gaugefix import run

    # The action plays no part in fixing the gauge, but a card has to name one.
    inherited = {} if keys.get("card") else {"action.name": "wilson"}
    keys |= {"chi": chi, "functional": functional}
    call = Call(["gaugefix", "fields", "action", "lattice"], keys, inherited)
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


def _files_or_arrays(fields: Any) -> list[Any]:
    is_array = isinstance(fields, np.ndarray) and fields.dtype.kind not in "UO" and fields.ndim < 8
    given = list(fields) if is_list(fields) and not is_array else [fields]
    if not (given and all(isinstance(it, str | os.PathLike | np.ndarray) for it in given)):
        raise InputError(
            f"Give files, or numpy arrays of the shape {_SHAPE}, or the `card` and `out` of a "
            "simulation that has saved its fields."
        )
    return given


def measure(
    fields: Any = None,
    *,
    observables: str | Sequence[str] | None = None,
    chi: float | None = None,
    each: bool | None = None,
    ignore_checksum: bool = False,
    **keys: Any,
) -> EnsembleMeans:
    """Means over an ensemble, with errors that include autocorrelation, and its scales.

    `fields` is a file or an array as for `gaugefix`, or a list of either. Without it, `card` and
    `out` name the fields that `evolve` saved. `observables` are any of "plaquette", "link",
    "loops", "potential" and "flow". Other keywords are the keys of [measure], [flow] and [action],
    but the flow's own action is given as `flow={"action": "symanzik"}`.
    """
    from tadcli.stages.measure import run

    inherited = {} if keys.get("card") or keys.get("from_file") else {"action.name": "wilson"}
    states_action = not inherited or bool(keys.get("action"))
    keys |= {"observables": observables, "chi": chi, "each": each}
    call = Call(
        ["measure", "fields", "action", "flow", "lattice", "gaugefix", "evolve"], keys, inherited
    )
    is_saved = fields is None and call.path and call.out
    given, card = [] if is_saved else _files_or_arrays(fields), call.card()
    with call.job() as job, tempfile.TemporaryDirectory(prefix="tadcli-") as scratch:
        for index, links in enumerate(given):
            if isinstance(links, np.ndarray):
                given[index] = Path(scratch, f"array{index}.npy")
                call.aliases[str(given[index])] = f"array {index}"
                _saved_array(links, card, given[index])
        result = run(card, job, list(map(Path, given)), ignore_checksum, states_action)
    for entry in chain(result.rows, *result.details.values()):
        for key in ("file", "ensemble") if isinstance(entry, dict) else ():
            if entry.get(key) in call.aliases:
                entry[key] = call.aliases[entry[key]]
    return call.answer(EnsembleMeans, result, many=card.measure.each)
