"""What every stored field has in common: its description, and the checks that it must pass."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tadcli import limits
from tadcli.errors import DamagedFileError, InputError
from tadcli.storage.fields.boundaries import (
    Seams,
    is_fluctuating,
    is_held_fixed,
    open_direction,
    undo_quark_signs,
)
from tadcli.storage.fields.survey import Averages, Links, distance_from_group
from tadcli.theory.twist import Twist

# The same for both precisions, since many double-precision files began in single precision.
GROUP_TOLERANCE = 1e-4
#: On a stated plaquette or link trace, as in Grid and QDP++. Writers may print only six digits.
STATED_TOLERANCE = 1e-5

_WRONG = "Its results are not to be trusted."
_PERHAPS_WRONG = "Only in the last case are the results right."

Size = tuple[int, int, int, int]


class UnsupportedFileError(DamagedFileError):
    """A file that may well be sound, but is not a field that tadcli can use."""


class Expected(NamedTuple):
    """What the user says of a field. It counts only where the file does not say."""

    size: Size | None = None
    colours: int | None = None
    #: For an array: its twist, the names of its axes, and the directions along the axis mu.
    twist: int = 0
    axes: tuple[str, ...] | None = None
    directions: str | None = None


UNKNOWN = Expected()


@dataclass(frozen=True)
class FieldInfo:
    """`size` is (x, y, z, t). Under a twist the stored links are the paper's periodic Û."""

    size: Size
    colours: int = 3
    twist: int = 0
    metadata: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not all(isinstance(n, Real) and n % 1 == 0 for n in (*self.size, self.colours)):
            raise InputError(
                f"size = {self.size!r} and colours = {self.colours!r} must be whole numbers."
            )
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
    """The averages that a header states, and how closely the links must reproduce them.

    Where writers are known to state wrong values, a mismatch is not `binding`, and only warned of.
    """

    plaquette: float | None
    link_trace: float | None
    tolerance: float
    binding: bool = True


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
        #: Whether `verify` has warned that the links may not be a field of this size.
        self.is_in_doubt = False
        self._ignore_checksum = ignore_checksum
        self._warnings: list[str] = []
        self._stated: HeaderAverages | None = None
        self._also_stated: list[HeaderAverages] = []
        self._has_checksum = False
        self._states_size = True

    def timeslice(self, t: int) -> Links:
        """The links (Lz, Ly, Lx, 4, N, N) at time t: whole matrices, without quarks' signs."""
        if not 0 <= t < self.info.size[3]:
            raise IndexError(f"{self.path} has no timeslice {t}.")
        # Damaged bytes can be any number. It is for `verify` to say so, not for numpy.
        with np.errstate(all="ignore"):
            return self._without_signs(t)[0]

    def verify(self) -> list[str]:
        """Check the whole file, a timeslice at a time. Return warnings, and raise on damage."""
        with np.errstate(all="ignore"):
            ignored = self._check_checksum()
            averages, seams, signed = Averages(), Seams(self.info.size), set[str]()
            fixed, fluctuates = [], False
            for t in range(self.info.size[3]):
                links, directions = self._without_signs(t)
                signed.update(directions)
                self._require_in_group(links, t, is_as_written=self._has_checksum and not ignored)
                fixed += [t] * is_held_fixed(links)
                fluctuates = fluctuates or is_fluctuating(links)
                seams.add(t, links)
                if self._stated:
                    averages.add(links)
        if fixed and fluctuates:
            raise self._has_boundary(f"its spatial links at time {fixed[0]} are all the same")
        warnings = self._warnings + ignored
        if signed:
            warnings.append(
                f"{self.path} has the −1 of antiperiodic quarks on its last links in direction "
                f"{', '.join(sorted(signed))}. That sign is undone."
            )
        # A twist shows at the corners, and tadcli's own files say whether they have one.
        seam = None if self.info.twist or self.format == "tadcli" else seams.fault()
        if seam and not self._states_size:
            raise UnsupportedFileError(
                f"{self.path} is not a whole periodic field: read as {self.info.label}, {seam}. It "
                "may be one part of a field in several files, be cut short, or have another size."
            )
        for stated in filter(None, (self._stated, *self._also_stated)):
            # The link trace may have been taken with the signs or without.
            stated = stated._replace(link_trace=None) if signed else stated
            warnings += self._check_averages(stated, averages, seam)
        if seam and not self._stated:
            self.is_in_doubt = True
            warnings.append(
                f"{self.path} is not periodic: {seam}. It may be a part of a field, have another "
                f"boundary condition, or have other extents. {_WRONG}"
            )
        return list(dict.fromkeys(warnings))

    def _has_boundary(self, sign: str) -> UnsupportedFileError:
        return UnsupportedFileError(
            f"{self.path} has a Schrödinger-functional boundary: {sign}. Only periodic and twisted "
            "fields are supported."
        )

    def _without_signs(self, t: int) -> tuple[Links, list[str]]:
        links = self._read(t)
        return links, undo_quark_signs(links, t == self.info.size[3] - 1)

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

    def _require_in_group(self, links: Links, t: int, is_as_written: bool) -> None:
        distance = distance_from_group(links)
        if distance.max() <= GROUP_TOLERANCE:
            return
        last = self.info.size[3] - 1
        # Codes leave zero the links of the first and last times that are no part of their field.
        zero_directions, is_bad = ~links.any((0, 1, 2, 4, 5)), ~(distance <= GROUP_TOLERANCE)
        is_unused = t in (0, last) and (zero_directions == is_bad).all()
        if is_unused and any(map(is_held_fixed, map(self._read, {0, min(1, last), last}))):
            raise self._has_boundary(f"it has links that are zero at time {t}, and constant ones")
        direction = open_direction(links, t == last)
        if is_unused and not direction:
            direction = "t" if links.any() else open_direction(self._read(last), is_last=True)
        if direction:
            raise UnsupportedFileError(
                f"{self.path} has an open boundary in direction {direction}, where its links are "
                "zero, or a Schrödinger-functional one. Only periodic and twisted fields are "
                "supported."
            )
        if is_as_written and (distance > GROUP_TOLERANCE).mean() > 1 / 8:
            raise UnsupportedFileError(
                f"{self.path} passes its checksum, but many of its links are not in "
                f"SU({self.info.colours}) (by up to {distance.max():.1e}). They may be smeared, "
                "carry staggered phases, or belong to another group."
            )
        z, y, x, mu = np.unravel_index(distance.argmax(), distance.shape)
        fault = (
            f"is not unitary with determinant 1 (it is off by {distance.max():.1e})"
            if np.isfinite(links[z, y, x, mu]).all()
            else "is not finite"
        )
        raise damaged(
            self.path, f"the link at ({x}, {y}, {z}, {t}) in direction {'xyzt'[mu]} {fault}"
        )

    def _check_averages(
        self, stated: HeaderAverages, found: Averages, seam: str | None
    ) -> list[str]:
        for name, promised, measured in (
            ("plaquette", stated.plaquette, found.plaquette),
            ("link trace", stated.link_trace, found.link_trace),
        ):
            # Some writers do not divide the trace by N, and some always divide it by 3.
            units = 1, self.info.colours, self.info.colours / 3
            if promised is None or any(
                abs(promised / unit - measured) <= stated.tolerance for unit in units
            ):
                continue
            mismatch = (
                f"{self.path}: its header gives the {name} {promised:.9f}, and its links "
                f"{measured:.9f} as a periodic {self.info.label} field."
            )
            causes = (
                "The extents may be wrong, the boundary not periodic, or the header's value off."
            )
            if seam:
                causes = f"It is not periodic with these extents: {seam}."
            self.is_in_doubt = True
            if stated.binding:
                raise UnsupportedFileError(f"{mismatch} {causes}")
            return [f"{mismatch} {causes} {_WRONG if seam else _PERHAPS_WRONG}"]
        return []
