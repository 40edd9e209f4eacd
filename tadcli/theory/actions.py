"""An action is a list of paths with coefficients: S = −(β/N) Σ_x Σ_W c_W Re Tr W(x)."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, get_args

from tadcli import limits
from tadcli.errors import InputError
from tadcli.theory import paths
from tadcli.theory.paths import Images, Path, rectangle
from tadcli.theory.tadpole import Scheme, divisor_powers


class Loop(NamedTuple):
    """A closed path, counted once per site and in one orientation."""

    path: Path
    coefficient: float


class Orbit(NamedTuple):
    """A loop that stands for all its distinct images."""

    path: Path
    coefficient: float
    images: Images = "hypercubic"


@dataclass(frozen=True)
class Action:
    """A gauge action at one rescaled anisotropy χ. `loops` carry no χ and no tadpole factor."""

    name: str
    loops: tuple[Loop, ...]
    chi: float = 1.0
    colours: int = 3
    tadpole: Scheme = "landau"

    def __post_init__(self) -> None:
        if not (math.isfinite(self.chi) and self.chi > 0):
            raise InputError(f"chi = {self.chi} is not an anisotropy. Use a positive number.")
        if not 2 <= self.colours <= limits.COLOURS:
            raise InputError(f"colours = {self.colours} is outside 2 to {limits.COLOURS}.")
        if self.tadpole not in get_args(Scheme):
            raise InputError(f"tadpole = {self.tadpole!r} is not one of {get_args(Scheme)}.")

    def weighted(self, u_s: float = 1.0, u_t: float = 1.0) -> tuple[Loop, ...]:
        """The loops with their full c_W: the χ weight and the exact tadpole divisor."""
        weighted = []
        for path, coefficient in self.loops:
            power_s, power_t = self._divisor_powers(path)
            anisotropy = self.chi if paths.temporal_links(path) else 1 / self.chi
            weighted.append(Loop(path, coefficient * anisotropy / (u_s**power_s * u_t**power_t)))
        return tuple(weighted)

    def counterterm(self, d_s: float, d_t: float) -> tuple[Loop, ...]:
        """The O(g²) change of each c_W when u = 1 + d g². Unchanged loops are left out."""
        changes = []
        for path, weight in self.weighted():
            power_s, power_t = self._divisor_powers(path)
            if power := power_s * d_s + power_t * d_t:
                changes.append(Loop(path, -weight * power))
        return tuple(changes)

    @property
    def factors_left(self) -> tuple[bool, bool]:
        """Whether u_s, and u_t, still appear in the action at a given (β, χ)."""
        powers = [self._divisor_powers(loop.path) for loop in self.loops]
        return any(s for s, _ in powers), any(t for _, t in powers)

    def describe(self) -> dict[str, Any]:
        """Everything that defines the action, as JSON, for the files that depend on it."""
        return {
            "name": self.name,
            "loops": [[list(path), coefficient] for path, coefficient in self.loops],
            "chi": float(self.chi),
            "colours": self.colours,
            "tadpole": self.tadpole,
        }

    def _divisor_powers(self, path: Path) -> tuple[int, int]:
        return (0, 0) if self.tadpole == "none" else divisor_powers(path)


def _with_rectangles(c1: float) -> tuple[Orbit, ...]:
    return Orbit(rectangle(1, 2), 1 - 8 * c1), Orbit(rectangle(1, 2, 2), c1)


BUILT_IN: dict[str, tuple[Orbit, ...]] = {
    "wilson": (Orbit(rectangle(1, 2), 1.0),),
    "symanzik": (
        Orbit(rectangle(1, 2), 5 / 3, "spatial"),
        Orbit(rectangle(1, 4), 4 / 3, "spatial"),
        Orbit(rectangle(1, 2, 2), -1 / 12, "spatial"),
        Orbit(rectangle(1, 4, 2), -1 / 12, "spatial"),
    ),
    "luscher-weisz": _with_rectangles(-1 / 12),
    "iwasaki": _with_rectangles(-0.331),
    "dbw2": _with_rectangles(-1.4088),
}


def expand(orbits: Iterable[Orbit]) -> tuple[Loop, ...]:
    """Every loop of the orbits. A loop that is listed twice gets the sum of its coefficients."""
    coefficients: dict[Path, float] = defaultdict(float)
    for number, (path, coefficient, images) in enumerate(orbits, start=1):
        if fault := paths.fault(tuple(path)):
            raise InputError(f"Loop {number}, {list(path)}, {fault}.")
        if not math.isfinite(coefficient):
            raise InputError(f"Loop {number}, {list(path)}, has the coefficient {coefficient}.")
        for image in paths.distinct_images(tuple(path), images):
            coefficients[image] += coefficient
        if len(coefficients) > limits.LOOPS:
            raise InputError(f"With its images the action has more than {limits.LOOPS} loops.")
    loops = [Loop(path, coefficient) for path, coefficient in coefficients.items() if coefficient]
    if not loops:
        raise InputError("The action has no loop with a non-zero coefficient.")
    return tuple(sorted(loops, key=lambda loop: (len(loop.path), loop.path)))


def named_action(
    name: str, chi: float = 1.0, colours: int = 3, tadpole: Scheme = "landau"
) -> Action:
    """One of the built-in actions."""
    if name not in BUILT_IN:
        raise InputError(f"{name!r} is not a built-in action. Use {', '.join(BUILT_IN)}.")
    return Action(name, expand(BUILT_IN[name]), chi, colours, tadpole)


def custom_action(
    orbits: Iterable[Orbit], chi: float = 1.0, colours: int = 3, tadpole: Scheme = "landau"
) -> Action:
    """An action from its loops. The χ weights are applied for it."""
    return Action("custom", expand(orbits), chi, colours, tadpole)
