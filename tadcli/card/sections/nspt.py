from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tadcli.card.values import Integer, Positive, Section, Seed, spelt

MOST_LOOPS = 12
LARGEST_SIDE = 64


def _sides(sides: tuple[int, ...]) -> tuple[int, ...]:
    if not sides or any(side % 2 or not 4 <= side <= LARGEST_SIDE for side in sides):
        raise ValueError(f"is not a list of sides. Use even numbers from 4 to {LARGEST_SIDE}")
    return tuple(sorted(set(sides)))


class NsptSection(Section):
    """Stochastic perturbation theory. `target_error` may be lowered between runs."""

    loops: Annotated[Integer, Field(ge=1, le=MOST_LOOPS)] = 3
    """The highest order, as a power of g²."""
    volume: Annotated[Literal["infinite", "lattice"], spelt({"finite": "lattice"})] = "infinite"
    """Extrapolate from four-twist lattices, or work on [lattice], which must be twisted."""
    target_error: Positive = 5e-5
    """The total error at which to stop, on the highest coefficient of `target`."""
    target: Annotated[Literal["link", "plaquette"], spelt()] = "link"
    """Whose error is aimed at: the spatial Landau link's or the spatial plaquette's."""
    seed: Seed = 1
    """With the lattice, it fixes every random number."""
    sizes: Annotated[tuple[Integer, ...], AfterValidator(_sides)] | None = None
    """The sides L to extrapolate from. By default they are chosen to meet the target soonest.
    With only one, the volume error rests on the priors alone."""
    chains: Annotated[Integer, Field(ge=1, le=1024)] = 2
    """Independent chains on each lattice. Raise it to keep many cores busy on small lattices."""
    checkpoint_seconds: Positive = 300.0
    """The longest wall-clock time between checkpoints."""
    plots: bool = True
    """Whether to draw each order against 1/L, at infinite volume."""

    @model_validator(mode="after")
    def _sizes_go_with_infinite_volume(self) -> Self:
        if self.sizes and self.volume == "lattice":
            raise ValueError('has sizes, which volume = "lattice" does not use. Remove one of them')
        return self
