"""What every stored field has in common: its description, and the checks that it must pass."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tadcli import limits
from tadcli.errors import DamagedFileError, InputError
from tadcli.storage.fields.survey import Averages, Links, distance_from_group
from tadcli.theory.twist import Twist

# The same for both precisions, since many double-precision files began in single precision.
GROUP_TOLERANCE = 1e-4


@dataclass(frozen=True)
class FieldInfo:
    """`size` is (x, y, z, t). Under a twist the stored links are the paper's periodic Û."""

    size: tuple[int, int, int, int]
    colours: int = 3
    twist: int = 0
    metadata: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", tuple(map(int, self.size)))
        if len(self.size) != 4 or not all(1 <= extent <= limits.EXTENT for extent in self.size):
            raise InputError(
                f"The size {self.label} is not four extents between 1 and {limits.EXTENT}."
            )
        if not 2 <= self.colours <= limits.COLOURS:
            raise InputError(f"{self.colours} colours are not between 2 and {limits.COLOURS}.")
        Twist(self.twist, self.colours)

    @property
    def label(self) -> str:
        return "×".join(map(str, self.size))

    @property
    def volume(self) -> int:
        return math.prod(self.size)

    @property
    def timeslice_shape(self) -> tuple[int, ...]:
        return (*self.size[2::-1], 4, self.colours, self.colours)


class HeaderAverages(NamedTuple):
    """The averages that a header states, and how closely the links must reproduce them."""

    plaquette: float | None
    link_trace: float | None
    tolerance: float


def damaged(path: Path, cause: str) -> DamagedFileError:
    return DamagedFileError(f"{path} is damaged: {cause.rstrip('.')}.")


def stated_info(path: Path, size: Sequence[int], colours: int, **more: Any) -> FieldInfo:
    """What a file says of itself. Nonsense there is the file's fault and not the user's."""
    try:
        return FieldInfo(tuple(size), colours, **more)  # type: ignore[arg-type]
    except InputError as error:
        raise DamagedFileError(f"{path} has a damaged header. {error}") from None


class FieldFile(ABC):
    """A field file whose header has been read. It keeps no file open, so it needs no closing."""

    format: ClassVar[str]
    info: FieldInfo

    def __init__(self, path: Path, ignore_checksum: bool) -> None:
        self.path = path
        self._ignore_checksum = ignore_checksum
        self._warnings: list[str] = []
        self._stated: HeaderAverages | None = None

    def timeslice(self, t: int) -> Links:
        """The links (Lz, Ly, Lx, 4, N, N) at time t, as stored but for a missing last row."""
        if not 0 <= t < self.info.size[3]:
            raise IndexError(f"{self.path} has no timeslice {t}.")
        # Damaged bytes can be any number. It is for `verify` to say so, not for numpy.
        with np.errstate(all="ignore"):
            return self._read(t)

    def verify(self) -> list[str]:
        """Check the whole file, a timeslice at a time. Return warnings, and raise on damage."""
        with np.errstate(all="ignore"):
            warnings = self._warnings + self._check_checksum()
            averages = Averages()
            for t in range(self.info.size[3]):
                links = self._read(t)
                self._require_in_group(links, t)
                if self._stated:
                    averages.add(links)
        if self._stated:
            self._require_averages(self._stated, averages)
        return warnings

    @abstractmethod
    def _read(self, t: int) -> Links: ...

    @abstractmethod
    def _checksum_mismatch(self) -> str | None:
        """How the stored checksum differs from that of the data, if it does."""

    def _checksum_error(self, mismatch: str) -> DamagedFileError:
        return DamagedFileError(
            f"{self.path} fails its checksum: {mismatch}. "
            "Fetch it again, or read it all the same with --ignore-checksum."
        )

    def _check_checksum(self) -> list[str]:
        mismatch = self._checksum_mismatch()
        if mismatch is None:
            return []
        if not self._ignore_checksum:
            raise self._checksum_error(mismatch)
        return [f"{self.path} fails its checksum, which is ignored as asked: {mismatch}."]

    def _require_in_group(self, links: Links, t: int) -> None:
        distance = distance_from_group(links)
        if distance.max() <= GROUP_TOLERANCE:
            return
        z, y, x, mu = np.unravel_index(distance.argmax(), distance.shape)
        fault = (
            f"is not unitary with determinant 1 (it is off by {distance.max():.1e})"
            if np.isfinite(links[z, y, x, mu]).all()
            else "is not finite"
        )
        raise damaged(
            self.path, f"the link at ({x}, {y}, {z}, {t}) in direction {'xyzt'[mu]} {fault}"
        )

    def _require_averages(self, stated: HeaderAverages, found: Averages) -> None:
        for name, promised, measured in (
            ("plaquette", stated.plaquette, found.plaquette),
            ("link trace", stated.link_trace, found.link_trace),
        ):
            if promised is not None and not abs(promised - measured) <= stated.tolerance:
                raise damaged(
                    self.path,
                    f"its header gives the {name} {promised:.9f}, and its links {measured:.9f}",
                )
