"""One task on each of many field files, shared among ranks and threads. All ranks must call.

A finished field leaves a record, so that a rerun does only what is new. The record is found by the
file's content, every field of the task, and the source of all that the task's module imports.
"""

import hashlib
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar, get_type_hints

from pydantic import TypeAdapter

from tadcli.ensemble.doubts import plaquette_doubt
from tadcli.errors import ConvergenceError, DamagedFileError, InputError
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.runtime.fingerprint import import_fingerprint
from tadcli.runtime.machine import field_bytes
from tadcli.runtime.sharing import require_room, share_out
from tadcli.runtime.workspace import Workspace
from tadcli.storage.fields import Expected, FieldFile, FieldInfo, open_field
from tadcli.storage.records import RecordStore
from tadcli.storage.results import Row
from tadcli.theory.quarks import BareQuark
from tadcli.theory.twist import Twist

Value = TypeVar("Value")

# Measured numbers, and centre sectors such as (0 ? 2 1), in which like warnings differ.
_PARTICULARS = re.compile(r"\d+\.\d+(?:e-?\d+)?|\de-\d+| \([\d? ]+\)")
_FILES_NAMED = 5


class Source(NamedTuple):
    """A field file. Without a `chi`, the file's own is used, or else 1.

    `labels` are columns of its row, and `target` is where a task saves its copy of the field.
    `quarks` are those of the chain that made it.
    """

    path: Path
    chi: float | None
    labels: Row
    target: Path | None = None
    expected: Expected = Expected()
    quarks: tuple[BareQuark, ...] = ()


class LoadedField(NamedTuple):
    """A verified file in memory. `digest` is of its bytes, and a task may add to `warnings`."""

    source: Source
    info: FieldInfo
    field: GaugeField
    digest: str
    warnings: list[str]

    @property
    def chi(self) -> float:
        return self.source.chi or self.info.metadata.get("action", {}).get("chi", 1.0)


@dataclass(frozen=True)
class FieldTask(ABC, Generic[Value]):
    """What to do with a field. A subclass is a frozen dataclass of all its settings."""

    @abstractmethod
    def __call__(self, loaded: LoadedField, workspace: Workspace) -> Value:
        """The annotated type is stored: numbers and strings in lists, dicts and named tuples."""

    def identity(self) -> str:
        """What a record must have been made with."""
        return repr(self)

    def still_holds(self, value: Value, source: Source) -> bool:
        """Whether a record's value may be used. Only one rank is asked."""
        return True

    def require_suitable(self, info: FieldInfo) -> None:
        """Raise `InputError` for a field that should stop the job before any work is done."""

    def depends_on_chi(self) -> bool:
        """Whether to warn of a field whose plaquettes contradict the χ that it is given."""
        return True

    def halo(self) -> tuple[int, int, int, int]:
        """How far the task reaches from a site, along each axis."""
        return 1, 1, 1, 1


class Outcome(NamedTuple, Generic[Value]):
    """A field has either a value or a `failure`, which names the file."""

    value: Value | None
    warnings: list[str]
    failure: str | None = None


def load_field(file: FieldFile, halo: tuple[int, int, int, int], share: Workspace) -> GaugeField:
    """A file's links, spread over a workspace's ranks."""
    twist = Twist(file.info.twist, file.info.colours)
    try:
        field = GaugeField(Layout(file.info.size, twist, halo, share.ranks, share.threads))
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    share.ranks.together(lambda: field.load(file.timeslice))
    # A single-precision field is unitary only to 1e-7.
    field.reunitarise()
    return field


@cache
def _stored_type(task: type) -> TypeAdapter[Any]:
    return TypeAdapter(get_type_hints(task.__call__)["return"])


def do_or_recall(
    task: FieldTask[Value], source: Source, records: Path, share: Workspace, ignore_checksum: bool
) -> Outcome[Value]:
    """From the field's record in the folder `records` if that still holds, and else by the task."""
    # There is none if the source changed while this process ran.
    code = share.ranks.broadcast(import_fingerprint(type(task).__module__))
    store, kind = RecordStore(records, str(code)), _stored_type(type(task))

    def recall() -> tuple[FieldFile, Row, Outcome[Value] | None]:
        file = open_field(source.path, ignore_checksum, source.expected)
        with source.path.open("rb") as data:
            content = hashlib.file_digest(data, "sha256").hexdigest()
        key = {"task": task.identity(), "source": repr(source), "content": content}
        key["ignore_checksum"] = str(ignore_checksum)
        with suppress(DamagedFileError):
            if stored := store.load(key):
                value = kind.validate_python(stored["value"])
                if task.still_holds(value, source):
                    return file, key, Outcome(value, stored["warnings"])
        return file, key, None

    try:
        file, key, recalled = share.ranks.on_root(recall)
        if recalled:
            return recalled
        warnings, is_in_doubt = share.ranks.on_root(lambda: (file.verify(), file.is_in_doubt))
        field = load_field(file, task.halo(), share)
        loaded = LoadedField(source, file.info, field, key["content"], warnings)
        is_own = source.labels or ("action" in file.info.metadata and not source.chi)
        chi = loaded.chi if task.depends_on_chi() else None
        if not (is_own or is_in_doubt) and (doubt := plaquette_doubt(field, chi)):
            warnings.append(f"{source.path}: {doubt}")
        value = task(loaded, share)
    except (ConvergenceError, DamagedFileError, InputError) as error:
        return Outcome(None, [], str(error))
    if code:
        record = {"value": kind.dump_python(value), "warnings": warnings}
        share.ranks.on_root(lambda: store.save(key, record))
    return Outcome(value, warnings)


def _checked_bytes(task: FieldTask[Any], source: Source) -> int:
    """The size of a field in memory. Damage is reported when the field's turn comes."""
    try:
        info = open_field(source.path, ignore_checksum=True, expected=source.expected).info
        task.require_suitable(info)
    except DamagedFileError:
        return 0
    except InputError as error:
        raise InputError(f"{source.path}: {error}") from None
    return field_bytes(info.size, info.colours)


def _once_each(sources: Sequence[Source], outcomes: Sequence[Outcome[Any]]) -> Iterator[str]:
    """The warnings, of which one that holds for several files is given for the first."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for source, outcome in zip(sources, outcomes, strict=True):
        for warning in outcome.warnings:
            kind = _PARTICULARS.sub("", warning.replace(str(source.path), ""))
            alike.setdefault(kind, []).append((warning, str(source.path)))
    for (warning, _), *others in alike.values():
        names = ", ".join(path for _, path in others[:_FILES_NAMED])
        more = f" and {len(others) - _FILES_NAMED} more" * (len(others) > _FILES_NAMED)
        yield f"{warning} The like holds for {names}{more}." if others else warning


def on_each_field(
    task: FieldTask[Value],
    sources: Sequence[Source],
    records: Path,
    workspace: Workspace,
    ignore_checksum: bool = False,
    title: str = "Fields",
) -> list[Outcome[Value]]:
    """An outcome for each source, whose warnings have been reported. No failure costs the rest."""
    largest = workspace.ranks.on_root(lambda: max(_checked_bytes(task, s) for s in sources))
    require_room(len(sources), largest, workspace)
    with workspace.reporter.task(title, len(sources)) as advance:

        def work(source: Source, share: Workspace) -> Outcome[Value]:
            outcome = do_or_recall(task, source, records, share, ignore_checksum)
            advance(min(workspace.ranks.size, len(sources)))
            return outcome

        outcomes = share_out(sources, largest, workspace, work, has_unsaved_work=False)
    for warning in _once_each(sources, outcomes):
        workspace.reporter.warn(warning)
    return outcomes
