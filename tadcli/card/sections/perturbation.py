from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tadcli import limits
from tadcli.card.values import (
    Integer,
    Number,
    OneOrMore,
    Positive,
    PositiveCount,
    Section,
    Seed,
    folded,
    spelt,
    split_sides,
)
from tadcli.theory import one_loop


def _observable(value: Any) -> Any:
    if isinstance(value, str) and folded(value) in ("link", "plaquette"):
        return folded(value)
    if isinstance(value, str) and folded(value) == "coupling":
        raise ValueError("is known to one loop only. Use `tadcli oneloop --observable coupling`")
    sides = split_sides(value)
    is_pair = isinstance(sides, list | tuple) and len(sides) == 2
    if is_pair and all(
        str(side).isdecimal() and 1 <= int(side) <= limits.LOOP_SIDE for side in sides
    ):
        return tuple(map(int, sides))
    raise ValueError(
        'is not an observable. Use "link", "plaquette", or two sides from 1 to '
        f"{limits.LOOP_SIDE}, such as [2, 1]"
    )


def _observable_or_coupling(value: Any) -> Any:
    if isinstance(value, str) and folded(value) == "coupling":
        return "coupling"
    try:
        return _observable(value)
    except ValueError as error:
        raise ValueError(str(error).replace('"plaquette"', '"plaquette", "coupling"')) from None


def _ascending(sizes: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(sizes)) < len(sizes):
        raise ValueError("lists a size twice")
    return tuple(sorted(sizes))


def _list_of_momenta(value: Any) -> Any:
    is_one_momentum = isinstance(value, list) and value and not isinstance(value[0], list | tuple)
    return [value] if is_one_momentum else value


def _four_components(momentum: tuple[float, ...]) -> tuple[float, ...]:
    if len(momentum) != 4:
        raise ValueError("is not a momentum. Give four components, with time last")
    return momentum


def _two_labels(sector: tuple[int, ...]) -> tuple[int, ...]:
    if len(sector) != 2:
        raise ValueError("is not a sector. Give [n1, n2]")
    return sector


Volume = Annotated[Literal["infinite", "lattice"], spelt()]
Observable = Annotated[Literal["link", "plaquette"] | tuple[int, int], BeforeValidator(_observable)]
Sizes = Annotated[
    tuple[Annotated[Integer, Field(ge=2, le=limits.EXTENT)], ...],
    Field(min_length=1, max_length=limits.LIST_LENGTH),
    AfterValidator(_ascending),
    OneOrMore,
]
Momentum = Annotated[tuple[Number, ...], AfterValidator(_four_components)]
VertexKind = Literal["gluon", "ghost", "measure", "counterterm-s", "counterterm-t"]


class FeynmanSection(Section):
    """The expansion of the action into vertices, and their values at given momenta."""

    order: Annotated[Integer, Field(ge=2, le=limits.VERTEX_LEGS)] = 4
    """The most legs of a vertex that is counted and saved."""
    momenta: Annotated[
        tuple[Momentum, ...],
        Field(max_length=limits.VERTEX_LEGS),
        BeforeValidator(_list_of_momenta),
    ] = ()
    """One momentum for the propagator, or an incoming one for each leg of a vertex. In radians."""
    vertex: Annotated[Literal[VertexKind, "quark"], spelt()] = "gluon"
    """Which vertex. For a ghost or a quark the first two legs are its antiparticle and itself.
    Counterterms are per unit of d_s or d_t. With one momentum, quark gives the quark propagator."""
    directions: Annotated[tuple[Annotated[Integer, Field(ge=1, le=4)], ...], OneOrMore] = ()
    """The direction of each gluon; by default every component that is not zero."""
    generators: tuple[PositiveCount, ...] = ()
    """Each leg's colour a, from 1 to N² − 1, with Tᵃ = iλ_a/2 in Gell-Mann's order. By default the
    colour factor is left out."""
    sectors: tuple[Annotated[tuple[Integer, ...], AfterValidator(_two_labels)], ...] = ()
    """Each leg's twisted sector [n1, n2], with the matrix Ω1^(−n2) Ω2^(n1), in place of
    `generators`."""
    gauge: Annotated[Number, Field(ge=0)] = 0.0
    """α of the propagator: 0 is Landau gauge and 1 is Feynman gauge."""

    @property
    def gluons(self) -> int:
        """How many gluons the propagator or the vertex at `momenta` has."""
        legs = len(self.momenta)
        if legs == 1:
            return 0 if self.vertex == "quark" else 2
        return legs - 2 if self.vertex in ("ghost", "quark") else legs

    @model_validator(mode="after")
    def _momenta_suit_the_vertex(self) -> Self:
        legs = len(self.momenta)
        if not legs and (self.directions or self.generators or self.sectors):
            raise ValueError("describes legs, but has no momenta for them")
        if legs == 1 and (self.generators or self.sectors or self.vertex not in ("gluon", "quark")):
            raise ValueError("has one momentum, for the propagator, which has no vertex or colour")
        if legs > 1 and self.gluons < 1:
            name = self.vertex
            raise ValueError(f"needs momenta for the anti{name}, the {name} and at least one gluon")
        return self

    @model_validator(mode="after")
    def _quark_rules_are_colour_ordered(self) -> Self:
        if self.vertex != "quark":
            return self
        if not self.momenta:
            raise ValueError('vertex = "quark" needs momenta, as quark rules are not saved')
        if self.generators or self.sectors:
            raise ValueError("has colours, but a quark vertex is given as the factor of X_1 … X_n")
        if self.directions and len(self.momenta) == 1:
            raise ValueError("has directions, but the quark propagator has none")
        return self

    @model_validator(mode="after")
    def _a_direction_for_each_gluon(self) -> Self:
        if self.directions and self.gluons > 0 and len(self.directions) != self.gluons:
            raise ValueError(f"has {len(self.directions)} directions for {self.gluons} gluons")
        return self

    @model_validator(mode="after")
    def _a_colour_for_each_leg(self) -> Self:
        if self.generators and self.sectors:
            raise ValueError("has both generators and sectors. Give one of them")
        colours, legs = len(self.generators or self.sectors), len(self.momenta)
        if colours and legs > 1 and colours != legs:
            raise ValueError(f"has {colours} generators or sectors for {legs} momenta")
        return self


class _LoopSection(Section):
    volume: Volume = "infinite"
    """Infinite volume, or exactly on [lattice]."""
    observable: Observable = "link"
    """The mean link in Landau gauge, the plaquette, or a planar loop's sides such as [2, 1]. A side
    may be up to 16, or 15 at infinite volume."""
    tolerance: Positive = 1e-8
    """The absolute error that the sum aims for at infinite volume."""

    @property
    def sides(self) -> tuple[int, int] | None:
        """The sides of the Wilson loop, or None for the link."""
        if isinstance(self.observable, str):
            return (1, 1) if self.observable == "plaquette" else None
        return self.observable

    def _require_mean_link(self, method: str) -> None:
        if self.observable != "link" or self.volume == "lattice":
            raise ValueError(
                f'method = "{method}" gives the link on two-twist lattices of the given sizes. '
                'For another observable, or for volume = "lattice", use method = "sum"'
            )


_ObservableOrCoupling = Annotated[
    Literal["link", "plaquette", "coupling"] | tuple[int, int],
    BeforeValidator(_observable_or_coupling),
]


class OneLoopSection(_LoopSection):
    """The one-loop mean link, Wilson loop, or coupling and anisotropy."""

    observable: _ObservableOrCoupling = "link"  # type: ignore[assignment]
    """The mean link in Landau gauge, the plaquette, a planar loop's sides such as [2, 1], or the
    coupling and anisotropy, whose default tolerance is 5e-6. A side may be up to 16, or 15 at
    infinite volume."""
    method: Annotated[Literal["sum", "modes"], spelt({"paper": "modes", "squashed": "modes"})] = (
        "sum"
    )
    """Periodic sums to `tolerance`, or the two-twist mode sums of hep-lat/0402033."""
    sizes: Sizes = (4, 8, 12, 16, 20, 24, 28, 32)
    """For method = "modes", the L of each L⁴. Those from half the largest up are fitted."""
    plaquette: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """For observable = "coupling": a measured plaquette, normalised to 1, to turn into α_V."""

    @model_validator(mode="before")
    @classmethod
    def _the_coupling_has_its_own_tolerance(cls, keys: Any) -> Any:
        is_coupling = isinstance(keys, dict) and folded(str(keys.get("observable"))) == "coupling"
        return {"tolerance": one_loop.TOLERANCE} | keys if is_coupling else keys

    @model_validator(mode="after")
    def _modes_give_the_link(self) -> Self:
        if self.method == "modes":
            self._require_mean_link(self.method)
        return self

    @model_validator(mode="after")
    def _keys_suit_the_coupling(self) -> Self:
        if self.observable == "coupling" and self.volume == "lattice":
            raise ValueError('has volume = "lattice", but the coupling does not depend on a volume')
        if self.observable != "coupling" and self.plaquette:
            raise ValueError('has a plaquette, which only observable = "coupling" uses')
        return self

    @model_validator(mode="after")
    def _modes_can_be_fitted(self) -> Self:
        if self.method == "modes" and len(self.sizes) < 3:
            raise ValueError("needs at least three sizes, to fit c0 + c1/L² with an error")
        return self


class TwoLoopSection(_LoopSection):
    """The two-loop mean link or Wilson loop."""

    method: Annotated[Literal["sum", "vegas"], spelt()] = "sum"
    """The exact sum in position space, or the Monte Carlo integral of hep-lat/0402033."""
    diagrams: bool = False
    """For method = "sum", report each self-energy diagram as well."""
    gauge: Annotated[Number, Field(ge=0, le=100)] = 0.0
    """α of the propagator in a Wilson loop, which does not depend on it: a check."""
    sizes: Sizes = (4, 8, 16, 32)
    """VEGAS only: the L of each L²×∞² two-twist lattice. Several are extrapolated."""
    evaluations: Annotated[PositiveCount, Field(ge=1000)] = 100_000
    """VEGAS only: points in each iteration."""
    iterations: Annotated[PositiveCount, Field(ge=2)] = 10
    """VEGAS only: iterations that are averaged. Raise it to extend a finished run."""
    adapting: Annotated[PositiveCount, Field(le=1000)] = 5
    """VEGAS only: iterations before those, which adapt the grid and are discarded."""
    target_error: Positive | None = None
    """VEGAS only: go on past `iterations` until the errors of a2 are this small."""
    seed: Seed = 1
    """VEGAS only: it fixes every random number, for any number of ranks."""

    @model_validator(mode="after")
    def _the_link_is_in_landau_gauge(self) -> Self:
        if self.gauge and not self.sides:
            raise ValueError("has a gauge, but the mean link is defined in Landau gauge")
        return self

    @model_validator(mode="after")
    def _vegas_gives_the_link(self) -> Self:
        if self.method == "vegas":
            self._require_mean_link(self.method)
        return self

    @model_validator(mode="after")
    def _vegas_has_no_diagrams(self) -> Self:
        if self.method == "vegas" and self.diagrams:
            raise ValueError('diagrams = true needs method = "sum": VEGAS adds them up')
        return self
