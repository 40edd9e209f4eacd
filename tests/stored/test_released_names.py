"""A program written against a release keeps working: every name, with every parameter."""

import importlib
import inspect
import re
from functools import reduce
from pathlib import Path

import pytest


def fault(line):
    module, name, parameters = re.fullmatch(r"([\w.]+)(?::([\w.]+))?(?:\((.*)\))?", line).groups()
    try:
        found = reduce(getattr, name.split(".") if name else [], importlib.import_module(module))
    except (AttributeError, ImportError) as error:
        return f"{line}: {error}"
    if parameters is None:
        return None
    positional, _, keywords = (re.findall(r"\w+", part) for part in parameters.partition("*"))
    signature = inspect.signature(getattr(found, "py_func", found))
    try:
        by_place = signature.bind(*positional, **{key: key for key in keywords})
        by_name = signature.bind(**{key: key for key in positional + keywords})
    except TypeError as error:
        return f"{line}: {error}"
    return None if by_place.arguments == by_name.arguments else f"{line}: the order changed"


@pytest.mark.parametrize(
    "listing", sorted(Path(__file__).parent.glob("names-*.txt")), ids=lambda p: p.stem
)
def test_every_released_name_takes_its_released_arguments(listing):
    _, *lines = listing.read_text().splitlines()
    assert len(lines) > 500
    assert list(filter(None, map(fault, lines))) == []


def test_an_old_name_is_the_same_object_as_the_new_one():
    from tadcli.perturbation.pieces import Piece
    from tadcli.stages.fit_threeloop import points

    from tadcli.perturbation.exact.lattice_sum import LatticeSum
    from tadcli.stages import job
    from tadcli.stages.common.job import Job
    from tadcli.stages.fit import threeloop

    assert (Piece, job.Job, points) == (LatticeSum, Job, threeloop.points)
    with pytest.raises(ImportError):
        from tadcli.gauge.landau import NeverReleased  # noqa: F401
