"""Sea quarks: which action, how many flavours, and what mass.

A `Quark` is what the user asks for, and may hold formulas in tadpole factors. `Quark.bare` gives
the plain numbers of its Dirac operator once the factors and the anisotropy are known.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, NamedTuple, get_args

from tadcli.errors import InputError
from tadcli.theory.formula import Formula

QuarkAction = Literal["wilson", "clover", "staggered", "asqtad", "hisq"]
StoutLinks = Literal["all", "spatial"]

MOST_FLAVOURS = 1000
MOST_STOUT_STEPS = 100
LARGEST_MASS = 1e6
LARGEST_CSW = 100
# A few steps with ρ a little above 1/8 are usual: four of 0.15 come to 3.8.
_USUAL_GAIN = 4
# Of m², m⁴, m⁶ and m⁸ in HISQ's ε at tree level, for the bare mass m (hep-lat/0610092).
_TREE_EPSILON = -27 / 40, 327 / 1120, -15607 / 268800, -73697 / 3942400
_HEAVIEST_FOR_TREE_EPSILON = 1.5
_CHROMA_KEYS = "nu", "c_s", "c_t"

#: The fourth roots of the smeared links' plaquette: over all planes, and over the spatial ones.
SMEARED_FACTORS = "u0_smeared", "u_s_smeared"
SMEARED_PLAQUETTES = "stout_plaquette_ss", "stout_plaquette_st"


class QuarkFormula(Formula):
    """A coefficient of a quark action, such as "1/u0_smeared^3"."""

    names = ("u0", "u_s", "u_t", *SMEARED_FACTORS)


class Stout(NamedTuple):
    """Stout smearing. No smearing has no steps."""

    rho: float = 0.0
    steps: int = 0
    links: StoutLinks = "all"


NO_STOUT = Stout()


@dataclass(frozen=True)
class BareQuark:
    """Flavours with a Dirac operator of plain numbers.

    Spatial hops have `spatial_weight`, and temporal ones 1. `clover` multiplies
    −γ_μ γ_ν (Q − Q†)/16 in a spatial and in a temporal plane. Asqtad's paths are divided by `u0`.
    """

    action: QuarkAction
    flavours: int
    mass: float
    spatial_weight: float = 1.0
    clover: tuple[float, float] = (0.0, 0.0)
    epsilon: float = 0.0
    u0: float = 1.0
    stout: Stout = NO_STOUT

    @property
    def is_staggered(self) -> bool:
        return self.action not in ("wilson", "clover")


@dataclass(frozen=True)
class Quark:
    """`flavours` sea quarks of one action and mass.

    `mass` is a_t m above the critical mass, which is zero for staggered quarks. To simulate
    Wilson-type quarks takes their `bare_mass`. `csw` is relative to its tree-level value, which is
    also its default for clover quarks. In its place may stand Chroma's `nu`, `c_s` and `c_t`. These
    four may be the text of a `QuarkFormula`. With `stout_links` = "spatial" only spatial links are
    smeared, and only with spatial staples.
    """

    action: QuarkAction
    flavours: int = 1
    mass: float = 0.0
    csw: float | str | None = None
    stout_rho: float = 0.0
    stout_steps: int = 1
    stout_links: StoutLinks = "all"
    bare_mass: float | None = None
    epsilon: float | Literal["tree"] = 0.0
    nu: float | str | None = None
    c_s: float | str | None = None
    c_t: float | str | None = None

    def __post_init__(self) -> None:
        for name, choices in (("action", QuarkAction), ("stout_links", StoutLinks)):
            if (value := getattr(self, name)) not in get_args(choices):
                raise InputError(
                    f"{name} = {value!r} is not one of {', '.join(get_args(choices))}."
                )
        self._require_own_keys()
        _require_within("flavours", self.flavours, 1, MOST_FLAVOURS, whole=True)
        _require_within("mass", self.mass, 0, LARGEST_MASS)
        if self.bare_mass is not None:
            _require_within("bare_mass", self.bare_mass, -LARGEST_MASS, LARGEST_MASS)
        if self.epsilon == "tree" and self.mass > _HEAVIEST_FOR_TREE_EPSILON:
            raise InputError(
                f'epsilon = "tree" is a series that fails above a mass of '
                f"{_HEAVIEST_FOR_TREE_EPSILON:g}. Give epsilon as a number."
            )
        _require_within("epsilon", self.naik_epsilon, -2, 2)
        for name in ("csw", *_CHROMA_KEYS):
            self._value(name, {})
        _require_within("stout_rho", self.stout_rho, 0, 1)
        _require_within("stout_steps", self.stout_steps, 0, MOST_STOUT_STEPS, whole=True)

    def _require_own_keys(self) -> None:
        for name in ("csw", "c_s", "c_t"):
            if getattr(self, name) and self.action != "clover":
                raise InputError(f'{self.action} quarks have no {name}. Use action = "clover".')
        if self.epsilon and self.action != "hisq":
            raise InputError(f'{self.action} quarks have no epsilon. Use action = "hisq".')
        if self.is_staggered and self.bare_mass is not None:
            raise InputError(f"The mass of {self.action} quarks is bare already. Give it as mass.")
        given = [name for name in _CHROMA_KEYS if getattr(self, name) is not None]
        if given and self.is_staggered:
            raise InputError(f"{self.action} quarks have no nu, which is for Wilson-type quarks.")
        if given and self.csw is not None:
            raise InputError("Give csw, or Chroma's nu, c_s and c_t, but not both.")
        if given and self.action == "clover" and len(given) < len(_CHROMA_KEYS):
            raise InputError("Chroma's nu, c_s and c_t go together. Give all three.")

    def _value(self, name: str, factors: Mapping[str, float]) -> float:
        value = getattr(self, name)
        if isinstance(value, str):
            try:
                value = float(QuarkFormula(value).of(factors))
            except InputError as error:
                raise InputError(f"{name} {error}.") from None
        if value is None:
            return float(name == "csw" and self.action == "clover")
        _require_within(name, value, 1e-3 if name == "nu" else -LARGEST_CSW, LARGEST_CSW)
        return float(value)

    @property
    def factors_used(self) -> frozenset[str]:
        """The names of the tadpole factors that `bare` needs."""
        texts = [text for text in (self.csw, self.nu, self.c_s, self.c_t) if isinstance(text, str)]
        own = frozenset({"u0"} if self.action == "asqtad" else ())
        return own.union(*(QuarkFormula(text).variables for text in texts))

    def bare(
        self, factors: Mapping[str, float], chi: float = 1.0, chi0: float | None = None
    ) -> BareQuark:
        """The operator to simulate, at the rescaled and the bare anisotropy, by default equal."""
        if missing := sorted(self.factors_used - factors.keys()):
            raise InputError(f"These {self.action} quarks need a value of {' and '.join(missing)}.")
        if not self.is_staggered and self.bare_mass is None:
            raise InputError(
                f"{self.action} quarks need bare_mass or kappa to be simulated. Their mass is the "
                "one above the critical mass, which is not known beforehand."
            )
        mass = self.mass if self.bare_mass is None else self.bare_mass
        return self._with_numbers(mass, factors, chi, chi0 or chi)

    def at_tree_level(self, chi: float = 1.0) -> BareQuark:
        """The operator of perturbation theory: every factor is 1, and the critical mass 0."""
        return self._with_numbers(self.mass, {}, chi, chi)

    def massless(self) -> "Quark":
        """At tree level and zero mass, with `nu` tuned to give the gluons' speed of light."""
        bare = self.at_tree_level()
        csw, c_s, c_t = bare.clover[0], bare.clover[0] / bare.spatial_weight, bare.clover[1]
        plain = Quark(self.action, self.flavours, 0.0, None, *self.stout)
        if self.action != "clover":
            return plain
        return (
            replace(plain, csw=csw) if self.nu is None else replace(plain, nu=1, c_s=c_s, c_t=c_t)
        )

    def _with_numbers(
        self, mass: float, factors: Mapping[str, float], chi: float, chi0: float
    ) -> BareQuark:
        csw, nu, c_s, c_t = (self._value(name, factors) for name in ("csw", *_CHROMA_KEYS))
        if self.nu is None:
            weight, clover = 1 / chi, (csw * (1 / chi), csw * ((1 + 1 / chi) / 2))
        else:
            weight, clover = nu / chi0, (c_s / chi0, c_t)
        u0 = float(factors.get("u0", 1.0)) if self.action == "asqtad" else 1.0
        numbers = float(mass), weight, clover, self.naik_epsilon, u0
        return BareQuark(self.action, int(self.flavours), *numbers, self.stout)

    @property
    def clover_coefficient(self) -> float:
        """`csw` at tree level."""
        return self._value("csw", {})

    @property
    def naik_epsilon(self) -> float:
        """`epsilon` as a number."""
        if self.epsilon != "tree":
            return self.epsilon
        return sum(c * self.mass ** (2 * n) for n, c in enumerate(_TREE_EPSILON, start=1))

    @property
    def stout(self) -> Stout:
        smearing = Stout(self.stout_rho, int(self.stout_steps), self.stout_links)
        return smearing if self.is_smeared else NO_STOUT

    @property
    def is_staggered(self) -> bool:
        return self.action not in ("wilson", "clover")

    @property
    def is_smeared(self) -> bool:
        return bool(self.stout_rho and self.stout_steps)

    @property
    def is_anisotropic(self) -> bool:
        """Whether it tells time from space even at χ = 1."""
        return self.stout.links == "spatial" or self.nu is not None

    @property
    def smearing_warning(self) -> str | None:
        """What to tell the user if the stout steps magnify the hardest gluons."""
        largest = 12 if self.stout_links == "spatial" else 16
        gain = abs(1 - largest * self.stout_rho) ** self.stout_steps
        if gain <= _USUAL_GAIN:
            return None
        return (
            f"stout_rho = {self.stout_rho:g} is above 1/{largest // 2}, so the smearing does not "
            f"damp the hardest gluons, but multiplies them by {gain:.3g}. If it is the α of APE "
            f"smearing, give α/{largest // 2 - 2}."
        )

    def describe(self) -> dict[str, Any]:
        """All that defines one flavour at tree level, as JSON, for the files that depend on it."""
        described = {
            "action": self.action,
            "mass": float(self.mass),
            "csw": self.clover_coefficient,
        }
        if self.is_smeared:
            described |= {key: value for key, value in asdict(self).items() if "stout" in key}
        if self.epsilon:
            described["epsilon"] = self.naik_epsilon
        if self.nu is not None:
            described |= {name: self._value(name, {}) for name in _CHROMA_KEYS}
        return described

    def __str__(self) -> str:
        shown = {
            "mass": self.mass if self.mass or self.bare_mass is None else None,
            "bare mass": self.bare_mass,
            "epsilon": self.naik_epsilon or None,
            **{name: getattr(self, name) for name in _CHROMA_KEYS},
        }
        if self.action == "clover" and self.nu is None:
            shown["csw"] = self.csw or self.clover_coefficient
        words = [f"{self.flavours} {self.action}"] + [
            f"{name} {value if isinstance(value, str) else format(value, 'g')}"
            for name, value in shown.items()
            if value is not None
        ]
        if self.is_smeared:
            kind = "spatial stout" if self.stout_links == "spatial" else "stout"
            words.append(f"{kind} {self.stout_steps} x {self.stout_rho:g}")
        return ", ".join(words)


def factors_used(quarks: Sequence[Quark]) -> frozenset[str]:
    """The names of the tadpole factors in any of these quarks' actions."""
    return frozenset().union(*(quark.factors_used for quark in quarks))


def smeared_factors(spatial: Any, temporal: Any) -> tuple[Any, Any]:
    """The `SMEARED_FACTORS`, from the smeared links' plaquettes."""
    return ((spatial + temporal) / 2) ** 0.25, spatial**0.25


def measured_smearing(quarks: Sequence[Quark]) -> Stout | None:
    """The smearing whose plaquettes give the `SMEARED_FACTORS`, if any formula uses them."""
    found = {quark.stout for quark in quarks if quark.factors_used.intersection(SMEARED_FACTORS)}
    if len(found) > 1:
        raise InputError(
            "The [[quarks]] whose formulas use u0_smeared or u_s_smeared must have the same stout "
            "smearing, or these names would mean several things."
        )
    return found.pop() if found else None


def _require_within(name: str, value: Any, low: float, high: float, whole: bool = False) -> None:
    try:
        is_sound = low <= value <= high and not (whole and value != math.floor(value))
    except TypeError:
        is_sound = False
    if not is_sound or isinstance(value, bool):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name} = {value!r} is not {kind} from {low:g} to {high:g}.")
