"""A chain's checkpoints: field files in tadcli's own format, whose metadata hold its state.

A new checkpoint is written and read back under a name of its own before the newest becomes the
previous one. So at any moment at least one whole checkpoint has a name that is looked for, even
if two jobs save in one folder at once.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from tadcli.errors import DamagedFileError, InputError
from tadcli.storage.atomic import partial_name, sync_folder
from tadcli.storage.fields import FieldInfo
from tadcli.storage.fields.formats import write_with_gauge
from tadcli.storage.fields.native import NativeFile
from tadcli.storage.results import require_format

FORMAT = 1

File = TypeVar("File")


class Rotation(ABC, Generic[File]):
    """The two newest checkpoints in a folder, in the format of a subclass."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._newest = folder / "checkpoint.h5"
        self._previous = folder / "checkpoint.previous.h5"

    @abstractmethod
    def _opened(self, path: Path, check_links: bool) -> File:
        """Raises DamagedFileError for a fault in the state, or with `check_links` anywhere."""

    def _replace_newest(self, write: Callable[[Path], None]) -> None:
        unverified = partial_name(self._newest)
        try:
            write(unverified)
            self._opened(unverified, check_links=True)
            with suppress(FileNotFoundError):
                self._newest.replace(self._previous)
            unverified.replace(self._newest)
        finally:
            with suppress(OSError):
                unverified.unlink()
        sync_folder(self.folder)

    def peek(self) -> File | None:
        """The newest checkpoint whose state can be read. Safe beside a running job."""
        try:
            return self._first_sound(check_links=False)[0]
        except InputError:
            # The job may have renamed a file just as it was opened.
            return self._first_sound(check_links=False)[0]

    def recover(self, warn: Callable[[str], None]) -> File | None:
        """The newest whole checkpoint. A damaged one is set aside, lest it oust a good one."""
        file, faults = self._first_sound(check_links=True)
        if faults:
            aside = self._newest.replace(self.folder / "checkpoint.damaged.h5")
            warn(f"{faults[0]} It is now {aside.name}. Going on from the previous checkpoint.")
        return file

    def _first_sound(self, check_links: bool) -> tuple[File | None, list[str]]:
        faults: list[str] = []
        for path in filter(Path.exists, (self._newest, self._previous)):
            try:
                return self._opened(path, check_links), faults
            except DamagedFileError as error:
                faults.append(str(error).rstrip(".") + ".")
        if faults:
            raise DamagedFileError(
                f"{' '.join(faults)} No sound checkpoint is left. Restore one, or move "
                f"{self.folder} away to start that chain again."
            )
        return None, faults


class Checkpoints(Rotation[NativeFile]):
    def save(
        self, info: FieldInfo, timeslices: Iterable[Any], gauge: Iterable[Any] | None = None
    ) -> None:
        info = replace(info, metadata={"checkpoint_format": FORMAT, **info.metadata})
        self._replace_newest(lambda path: write_with_gauge(path, info, timeslices, gauge))

    def _opened(self, path: Path, check_links: bool) -> NativeFile:
        file = NativeFile(path, ignore_checksum=False)
        require_format(path, file.info.metadata.get("checkpoint_format"), FORMAT)
        if check_links:
            for time in range(file.info.size[3]):
                try:
                    file.timeslice(time)
                    if file.has_gauge:
                        file.gauge_timeslice(time)
                except DamagedFileError:
                    raise DamagedFileError(f"{path} fails its checksum at time {time}.") from None
        return file
