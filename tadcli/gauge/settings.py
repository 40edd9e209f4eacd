"""How a field is taken to Landau gauge. None of this needs a compiled kernel."""

from dataclasses import dataclass

from tadcli.lattice.arguments import require_integer, require_one_of, require_positive

DEFAULT_TOLERANCES = {"cg": 1e-14, "steepest": 1e-4}


@dataclass(frozen=True)
class Settings:
    """The keys of a card's [gaugefix] section that the algorithm reads.

    With a `link_tolerance` a climb also ends, and counts as converged, once u_s and u_t have kept
    within it for the last fifth of its iterations. The gauge is then only as good as its residual.
    """

    functional: str = "improved"
    algorithm: str = "cg"
    accelerate: bool = True
    mass: float = 0.0
    tolerance: float | None = None
    max_iterations: int = 5000
    copies: int = 1
    seed: int = 1
    link_tolerance: float | None = None

    def __post_init__(self) -> None:
        require_one_of("functional", self.functional, ("improved", "standard"))
        require_one_of("algorithm", self.algorithm, DEFAULT_TOLERANCES)
        require_one_of("accelerate", self.accelerate, (True, False))
        require_positive("mass", self.mass, or_zero=True)
        for name in ("tolerance", "link_tolerance"):
            if getattr(self, name) is not None:
                require_positive(name, getattr(self, name))
        require_integer("max_iterations", self.max_iterations, 1)
        require_integer("copies", self.copies, 1)
        require_integer("seed", self.seed, 0)


@dataclass(frozen=True)
class LinkSettings(Settings):
    """With the choice of centre sector, and whether a chain starts from its last gauge."""

    centre: str = "keep"
    warm_start: bool = True
