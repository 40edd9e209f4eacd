"""Sea quarks: which action, how many flavours, and what mass."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

from tadcli.errors import InputError

QuarkAction = Literal["wilson", "clover", "staggered", "asqtad", "hisq"]
StoutLinks = Literal["all", "spatial"]

MOST_FLAVOURS = 1000
MOST_STOUT_STEPS = 100
LARGEST_MASS = 1e6
LARGEST_CSW = 100
# A few steps with ρ a little above 1/8 are usual: four of 0.15 come to 3.8.
_USUAL_GAIN = 4


@dataclass(frozen=True)
class Quark:
    """`flavours` sea quarks of one action and mass.

    `mass` is a_t m above the critical mass. `csw` is relative to its tree-level value, which is
    also its default for clover quarks. With `stout_links` = "spatial" only spatial links are
    smeared, and only with spatial staples.
    """

    action: QuarkAction
    flavours: int = 1
    mass: float = 0.0
    csw: float | None = None
    stout_rho: float = 0.0
    stout_steps: int = 1
    stout_links: StoutLinks = "all"

    def __post_init__(self) -> None:
        for name, choices in (("action", QuarkAction), ("stout_links", StoutLinks)):
            if (value := getattr(self, name)) not in get_args(choices):
                raise InputError(
                    f"{name} = {value!r} is not one of {', '.join(get_args(choices))}."
                )
        if self.csw and self.action != "clover":
            raise InputError(f'{self.action} quarks have no csw. Use action = "clover".')
        _require_within("flavours", self.flavours, 1, MOST_FLAVOURS, whole=True)
        _require_within("mass", self.mass, 0, LARGEST_MASS)
        _require_within("csw", self.clover_coefficient, -LARGEST_CSW, LARGEST_CSW)
        _require_within("stout_rho", self.stout_rho, 0, 1)
        _require_within("stout_steps", self.stout_steps, 0, MOST_STOUT_STEPS, whole=True)

    @property
    def clover_coefficient(self) -> float:
        return float(self.action == "clover") if self.csw is None else self.csw

    @property
    def is_staggered(self) -> bool:
        return self.action not in ("wilson", "clover")

    @property
    def is_smeared(self) -> bool:
        return bool(self.stout_rho and self.stout_steps)

    @property
    def is_anisotropic(self) -> bool:
        """Whether it tells time from space even at χ = 1."""
        return self.is_smeared and self.stout_links == "spatial"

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
        """All that defines one flavour, as JSON, for the files that depend on it."""
        described = asdict(self) | {"mass": float(self.mass), "csw": float(self.clover_coefficient)}
        unused = ("flavours", *(() if self.is_smeared else (k for k in described if "stout" in k)))
        return {key: value for key, value in described.items() if key not in unused}

    def __str__(self) -> str:
        words = [f"{self.flavours} {self.action}", f"mass {self.mass:g}"]
        if self.action == "clover":
            words.append(f"csw {self.clover_coefficient:g}")
        if self.is_smeared:
            kind = "spatial stout" if self.stout_links == "spatial" else "stout"
            words.append(f"{kind} {self.stout_steps} x {self.stout_rho:g}")
        return ", ".join(words)


def _require_within(name: str, value: Any, low: float, high: float, whole: bool = False) -> None:
    try:
        is_sound = low <= value <= high and not (whole and value != math.floor(value))
    except TypeError:
        is_sound = False
    if not is_sound or isinstance(value, bool):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name} = {value!r} is not {kind} from {low:g} to {high:g}.")
