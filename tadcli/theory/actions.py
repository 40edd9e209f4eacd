"""An action is a list of paths with coefficients: S = −(β/N) Σ_x Σ_W c_W Re Tr W(x)."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tadcli import limits
from tadcli.errors import InputError
from tadcli.theory import paths
from tadcli.theory.formula import Formula
from tadcli.theory.paths import Images, Path, rectangle
from tadcli.theory.tadpole import Scheme, divisor_powers


class Loop(NamedTuple):
    """A closed path, counted once per site and in one orientation."""

    path: Path
    coefficient: float


class Orbit(NamedTuple):
    """A loop that stands for all its distinct images. Text as a coefficient is a `Formula`."""

    path: Path
    coefficient: float | str
    images: Images = "hypercubic"


@dataclass(frozen=True)
class Action:
    """A gauge action at one rescaled anisotropy χ. `loops` carry no χ and no tadpole factor.

    A loop that is also in `formulas` has the formula's value at u = 1 in `loops`, which may be
    zero. With `unit_u_t` the temporal links are not divided, whatever u_t is measured.
    """

    name: str
    loops: tuple[Loop, ...]
    chi: float = 1.0
    colours: int = 3
    tadpole: Scheme = "landau"
    formulas: tuple[tuple[Path, Formula], ...] = ()
    unit_u_t: bool = False

    def __post_init__(self) -> None:
        if not (math.isfinite(self.chi) and self.chi > 0):
            raise InputError(f"chi = {self.chi} is not an anisotropy. Use a positive number.")
        if self.colours != int(self.colours):
            raise InputError(f"colours = {self.colours} is not a whole number.")
        if not 2 <= self.colours <= limits.COLOURS:
            raise InputError(f"colours = {self.colours} is outside 2 to {limits.COLOURS}.")
        if self.tadpole not in get_args(Scheme):
            raise InputError(f"tadpole = {self.tadpole!r} is not one of {get_args(Scheme)}.")
        if self.formulas:
            # A formula may hold χ, which `dataclasses.replace` may just have changed.
            object.__setattr__(self, "loops", self._coefficients(1.0, 1.0))

    def weighted(self, u_s: float = 1.0, u_t: float = 1.0) -> tuple[Loop, ...]:
        """The loops with their full c_W: the formula, the χ weight and the tadpole divisor.

        A loop whose weight is zero is left out.
        """
        if not (0 < u_s < math.inf and 0 < u_t < math.inf):
            raise InputError(f"u_s = {u_s} and u_t = {u_t} are not both positive numbers.")
        u_s, u_t = self.divisors(u_s, u_t)
        return tuple(
            Loop(path, self._weight(path, coefficient, u_s, u_t))
            for path, coefficient in self._coefficients(u_s, u_t)
            if coefficient
        )

    def weighted_series(self, u_s: ArrayLike, u_t: ArrayLike) -> list[tuple[Path, NDArray]]:
        """Each loop's full c_W as coefficients in g², given those of the factors, from 1 up."""
        from gvar.powerseries import PowerSeries

        spatial, temporal = (PowerSeries(np.array(u, float)) for u in (u_s, u_t))
        zero, formulas = 0 * spatial, dict(self.formulas)
        factors = self.divisors(spatial, temporal)
        found = []
        for path, value in self.loops:
            coefficient = formulas[path].at(*factors, self.chi) if path in formulas else value
            weight = np.array((zero + self._weight(path, coefficient, *factors)).c, float)
            if not np.isfinite(weight).all():
                raise InputError(f"The coefficient of {list(path)} has no series around u = 1.")
            found.append((path, weight))
        return found

    def counterterm(self, d_s: float, d_t: float) -> tuple[Loop, ...]:
        """The O(g²) change of each c_W when u = 1 + d g². Unchanged loops are left out."""
        if self.formulas:
            series = self.weighted_series([1, d_s], [1, d_t])
            return tuple(Loop(path, float(weight[1])) for path, weight in series if weight[1])
        changes = []
        for path, weight in self.weighted():
            power_s, power_t = self._divisor_powers(path)
            if power := power_s * d_s + power_t * d_t * (not self.unit_u_t):
                changes.append(Loop(path, -weight * power))
        return tuple(changes)

    @property
    def divided(self) -> tuple[bool, bool]:
        """Whether the spatial links, and the temporal ones, are divided by their factor."""
        return self.tadpole != "none", self.tadpole != "none" and not self.unit_u_t

    @property
    def factors_left(self) -> tuple[bool, bool]:
        """Whether u_s, and u_t, still appear in the action at a given (β, χ)."""
        if self.tadpole == "none":
            return False, False
        powers = [divisor_powers(loop.path) for loop in self.loops]
        named = {name for _, formula in self.formulas for name in formula.variables}
        return (
            any(s for s, _ in powers) or bool(named & {"u0", "u_s"}),
            any(t for _, t in powers) or bool(named & {"u0", "u_t"}),
        )

    def describe(self) -> dict[str, Any]:
        """Everything that defines the action, as JSON, for the files that depend on it."""
        optional = {
            "formulas": [[list(path), formula.text] for path, formula in self.formulas],
            "unit_u_t": self.unit_u_t,
        }
        return {
            "name": self.name,
            "loops": [[list(path), coefficient] for path, coefficient in self.loops],
            "chi": float(self.chi),
            "colours": self.colours,
            "tadpole": self.tadpole,
            **{key: value for key, value in optional.items() if value},
        }

    def divisors(self, u_s: Any, u_t: Any) -> tuple[Any, Any]:
        """What the links are divided by, if these factors are measured."""
        return (1.0, 1.0) if self.tadpole == "none" else (u_s, 1.0 if self.unit_u_t else u_t)

    def _coefficients(self, u_s: float, u_t: float) -> tuple[Loop, ...]:
        values = {path: float(each.at(u_s, u_t, self.chi)) for path, each in self.formulas}
        for path, value in values.items():
            if not math.isfinite(value):
                raise InputError(
                    f"The coefficient of {list(path)} is {value} at u_s = {u_s:g}, u_t = {u_t:g} "
                    f"and chi = {self.chi:g}."
                )
        return tuple(Loop(path, values.get(path, fixed)) for path, fixed in self.loops)

    def _weight(self, path: Path, coefficient: Any, u_s: Any, u_t: Any) -> Any:
        power_s, power_t = self._divisor_powers(path)
        anisotropy = self.chi if paths.temporal_links(path) else 1 / self.chi
        return coefficient * anisotropy / (u_s**power_s * u_t**power_t)

    def _divisor_powers(self, path: Path) -> tuple[int, int]:
        return (0, 0) if self.tadpole == "none" else divisor_powers(path)


def with_rectangles(c1: float) -> tuple[Orbit, ...]:
    """The plaquettes and all twelve rectangles, with c0 + 8 c1 = 1."""
    return Orbit(rectangle(1, 2), 1 - 8 * c1), Orbit(rectangle(1, 2, 2), c1)


_SYMANZIK = (
    Orbit(rectangle(1, 2), 5 / 3, "spatial"),
    Orbit(rectangle(1, 4), 4 / 3, "spatial"),
    Orbit(rectangle(1, 2, 2), -1 / 12, "spatial"),
    Orbit(rectangle(1, 4, 2), -1 / 12, "spatial"),
)
BUILT_IN: dict[str, tuple[Orbit, ...]] = {
    "wilson": (Orbit(rectangle(1, 2), 1.0),),
    "symanzik": _SYMANZIK,
    "luscher-weisz": with_rectangles(-1 / 12),
    "iwasaki": with_rectangles(-0.331),
    "dbw2": with_rectangles(-1.4088),
    # As MILC codes it, where 10/g² is the coefficient of the plaquette.
    "luscher-weisz-1loop": (
        Orbit(rectangle(1, 2), 5 / 3),
        Orbit(rectangle(1, 2, 2), "-(1 - 0.6264*log(u0))/12"),
        Orbit((1, 2, 3, -1, -2, -3), "5/3 * 0.04335*log(u0)"),
    ),
    "morningstar-peardon": _SYMANZIK,
}
_WITH_PLAQUETTE_SCHEME = (
    *("luscher-weisz-1loop", "morningstar-peardon"),
    *("milc-hisq", "milc-asqtad", "clqcd", "hadspec"),
)


def usual_scheme(name: str) -> Scheme:
    """The tadpole scheme of an action for which none is given."""
    return "plaquette" if name in _WITH_PLAQUETTE_SCHEME else "landau"


def has_unit_u_t(name: str) -> bool:
    """Whether u_t = 1 is part of an action's definition."""
    return name in ("morningstar-peardon", "hadspec")


def _coefficient(given: float | str, label: str) -> float | Formula:
    try:
        coefficient = Formula.parsed(given) if isinstance(given, str) else given
    except InputError as fault:
        raise InputError(f"{label} has a coefficient that {fault}.") from None
    if not (isinstance(coefficient, Formula) or math.isfinite(coefficient)):
        raise InputError(f"{label} has the coefficient {coefficient}.")
    return coefficient


def _total(terms: list[float | Formula]) -> float | Formula:
    numbers = [term for term in terms if not isinstance(term, Formula)]
    if len(numbers) == len(terms):
        return sum(numbers, 0.0)
    texts = [term.text if isinstance(term, Formula) else repr(term) for term in terms]
    return Formula(" + ".join(f"({text})" for text in texts)) if terms[1:] else terms[0]


@lru_cache(maxsize=64)
def _expanded(orbits: tuple[Orbit, ...]) -> Action:
    terms: dict[Path, list[float | Formula]] = defaultdict(list)
    for number, (path, given, images) in enumerate(orbits, start=1):
        label = f"Loop {number}, {list(path)},"
        if fault := paths.fault(path):
            raise InputError(f"{label} {fault}.")
        coefficient = _coefficient(given, label)
        for image in paths.distinct_images(path, images):
            terms[image].append(coefficient)
        if len(terms) > limits.LOOPS:
            raise InputError(f"With its images the action has more than {limits.LOOPS} loops.")
    totals = [(path, _total(terms[path])) for path in sorted(terms, key=lambda p: (len(p), p))]
    formulas = tuple((path, total) for path, total in totals if isinstance(total, Formula))
    loops = tuple(
        Loop(path, 0.0 if isinstance(total, Formula) else total) for path, total in totals if total
    )
    action = Action("custom", loops, formulas=formulas)
    if not action.weighted():
        raise InputError("The action has no loop with a non-zero coefficient.")
    return action


def custom_action(
    orbits: Iterable[Orbit], chi: float = 1.0, colours: int = 3, tadpole: Scheme = "landau"
) -> Action:
    """An action from its loops. The χ weights are applied for it.

    A loop that is listed twice gets the sum of its coefficients.
    """
    hashable = tuple(Orbit(tuple(path), *rest) for path, *rest in orbits)  # type: ignore[arg-type]
    return replace(_expanded(hashable), chi=chi, colours=colours, tadpole=tadpole)


def expand(orbits: Iterable[Orbit]) -> tuple[Loop, ...]:
    """Every loop of the orbits, with any formula taken at u = χ = 1."""
    return custom_action(orbits).loops


def named_action(
    name: str, chi: float = 1.0, colours: int = 3, tadpole: Scheme | None = None
) -> Action:
    """One of the built-in actions, by default in its usual tadpole scheme."""
    if name not in BUILT_IN:
        raise InputError(f"{name!r} is not a built-in action. Use {', '.join(BUILT_IN)}.")
    action = custom_action(BUILT_IN[name], chi, colours, tadpole or usual_scheme(name))
    return replace(action, name=name, unit_u_t=has_unit_u_t(name))


def built_in_name(action: Action) -> str | None:
    """The first built-in action with these loops and formulas, whatever the card calls it."""
    candidates = ((name, named_action(name, action.chi)) for name in BUILT_IN)
    wanted = action.loops, action.formulas
    return next((name for name, it in candidates if (it.loops, it.formulas) == wanted), None)
