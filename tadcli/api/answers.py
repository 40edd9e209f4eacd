"""What the functions return: a stage's rows, with each column as an attribute."""

import io
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, SupportsIndex, TypeAlias

import gvar
import numpy as np
from numpy.typing import NDArray

from tadcli.storage.results import Result, Row, plain

if TYPE_CHECKING:
    from tadcli.cli.tables import Table

#: A number with its error; or an array of them, with an entry for each row.
Measured: TypeAlias = gvar.GVar | NDArray[Any]


def _with_gvars(row: Row, exact: tuple[str, ...]) -> Row:
    """The row with each `x` and `x_err` joined. An error that is not known is NaN."""
    pairs = {
        key: (value, math.nan if (error := row.get(f"{key}_err", 0.0)) is None else error)
        for key, value in row.items()
        if value is not None and (f"{key}_err" in row or key in exact)
    }
    # Columns that symmetry makes equal, such as u0, u_s and u_t at χ = 1, are one variable.
    variables = {pair: gvar.gvar(*pair) for pair in pairs.values()}
    if row.get("u_correlation") and pairs.get("u_s") != pairs.get("u_t"):
        both, rho = (pairs["u_s"], pairs["u_t"]), row["u_correlation"]
        if all(error > 0 for _, error in both):
            joint = gvar.correlate([variables[pair] for pair in both], [[1, rho], [rho, 1]])
            variables |= dict(zip(both, joint, strict=True))
    return {
        key: variables[pairs[key]] if key in pairs else value
        for key, value in row.items()
        if not (key.endswith("_err") and key.removesuffix("_err") in row)
    }


class Answer:
    """The rows of a result. Each column of the command's --csv is an attribute.

    A column with an error is a gvar. If a list of couplings was given, or there are several rows,
    it is an array with an entry for each row, and `answer[i]` is one row's answer, as a slice
    is several rows'. It prints as the command's tables, in a notebook too.
    """

    #: Columns that are gvars even where they have no error.
    _EXACT: ClassVar[tuple[str, ...]] = ()

    def __init__(self, result: Result, many: bool, origin: tuple[Any, dict[str, Any]]) -> None:
        #: The result as --json prints it, with the resolved card and the details.
        self.result = result
        self._many = many
        #: The card's file and the settings that gave it, for a later fit.
        self._origin = origin

    @cached_property
    def rows(self) -> list[Row]:
        """A dict for each row, with gvars for values. `pandas.DataFrame(answer.rows)` takes it."""
        return [_with_gvars(row, self._EXACT) for row in plain(self.result.rows)]

    @property
    def columns(self) -> list[str]:
        """The names of this answer's values, each of which is an attribute."""
        return list(dict.fromkeys(column for row in self.rows for column in row))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("result", "rows", "columns"):
            raise AttributeError(name)
        if name not in self.columns:
            raise AttributeError(f"There is no {name} here, only {', '.join(self.columns)}.")
        values = [row.get(name) for row in self.rows]
        return np.array(values) if self._many else values[0]

    def __getstate__(self) -> dict[str, Any]:
        # Pickled gvars would lose their correlations, so they are made again from the result.
        return {key: value for key, value in vars(self).items() if key != "rows"}

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.columns]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int | slice) -> Self:
        if not isinstance(index, slice | SupportsIndex):
            raise TypeError(
                f"An answer takes a row's number or a slice. For a column: answer.{index}"
            )
        chosen = range(len(self))[index] if isinstance(index, slice) else [index]
        result = replace(self.result, rows=[self.result.rows[each] for each in chosen])
        if texts := result.details.get("input"):
            result.details = result.details | {"input": [texts[each] for each in chosen]}
        part = type(self)(result, isinstance(index, slice), self._origin)
        part.rows = [self.rows[each] for each in chosen]
        return part

    def __iter__(self) -> Iterator[Self]:
        return (self[index] for index in range(len(self)))

    def _tables(self) -> list["Table"]:
        from tadcli.cli.views.by_stage import tables_of

        return tables_of(self.result) if self.result.rows else []

    def latex(self) -> str:
        """The tables as --latex prints them."""
        from tadcli.cli.tables import latex_table

        return "\n\n".join(map(latex_table, self._tables()))

    def _repr_html_(self) -> str:
        from tadcli.cli.tables import html_table

        return "\n".join(map(html_table, self._tables()))

    def __repr__(self) -> str:
        from rich.console import Console

        from tadcli.cli.tables import print_table

        text = io.StringIO()
        console = Console(file=text, color_system=None, force_jupyter=False)
        for table in self._tables():
            print_table(table, console)
            console.print()
        return text.getvalue().rstrip()


class Factors(Answer):
    """Self-consistent tadpole factors at infinite volume, from `predict` or `tune`."""

    _EXACT = ("u_s", "u_t", "u0", "beta0", "chi0", "beta", "chi")

    #: The factors that divide each spatial and each temporal link of the action.
    u_s: Measured
    u_t: Measured
    #: Their common value. Only an isotropic action has it.
    u0: Measured
    #: The bare coupling 2N/g0² and anisotropy, which go with u_s and u_t in a simulation code.
    beta0: Measured
    chi0: Measured
    #: The rescaled β = β0/(u_s³u_t) and χ = χ0 u_s/u_t.
    beta: Measured
    chi: Measured
    #: The coupling at the scale `q_star`/a, if the action is isotropic and its plaquette is known.
    alpha_v: Measured


class Coefficients(Answer):
    """Coefficients of a series in g² = 2N/β, from `oneloop`, `twoloop` or `nspt`.

    The mean link is u = 1 + a1 g² + a2 g⁴ + … = 1 + a1 g0² + b2 g0⁴ + …, with g0² = 2N/β0, and a
    Wilson loop is W = 1 + w1 g² + w2 g⁴ + …. An answer has the orders that were computed.
    """

    a1_s: Measured
    a1_t: Measured
    a2_s: Measured
    a2_t: Measured
    b2_s: Measured
    b2_t: Measured
    w1_ss: Measured
    w1_st: Measured
    w2_ss: Measured
    w2_st: Measured
    #: For the observable "coupling": η1 in ξ/χ = 1 + η1 g², Λ_MSbar/Λ_lattice, and α_V's scale.
    eta1: Measured
    lambda_ratio: Measured
    q_star: Measured


class Measurements(Answer):
    """Means over each Markov chain of `evolve`, with errors that allow for autocorrelation."""

    #: Re Tr/N of the spatial and the temporal plaquettes.
    plaquette_ss: Measured
    plaquette_st: Measured
    #: The measured factors of the tadpole scheme, or None if its links were not measured.
    u_s: Measured
    u_t: Measured


class FixedFields(Answer):
    """Fields in Landau gauge, from `gaugefix`. One field's values have no statistical error."""

    _EXACT = ("plaquette", "plaquette_ss", "plaquette_st", "link_trace", "u_s", "u_t")

    #: Re Tr/N, averaged over the lattice: of all plaquettes, and of all links after fixing.
    plaquette: Measured
    link_trace: Measured
    #: Re Tr/N of the spatial and the temporal links after fixing.
    u_s: Measured
    u_t: Measured
    #: The fixed field, if an array was given, in the same shape.
    links: NDArray[np.complex128] | None = None


class EnsembleMeans(Answer):
    """Means over stored fields, from `measure`. The curves are in `result.details`."""

    #: Re Tr/N of the plaquettes, and of the links in Landau gauge.
    plaquette_ss: Measured
    plaquette_st: Measured
    link_s: Measured
    link_t: Measured
    #: The scales of the flow and of the potential, in spatial spacings, and a_s in fm.
    t0_over_a2: Measured
    w0_over_a: Measured
    r0_over_a: Measured
    a_fm: Measured
    #: a_s/a_t, from the flow and from the sideways potential.
    xi_r: Measured
    xi_r_potential: Measured


class Fit(Answer):
    """The result of `fit`. One in χ has a row for each `quantity`, with `c0` to `c3`."""

    #: The coefficients of g0⁶ and of g⁶ in the tadpole factors.
    b3_s: Measured
    b3_t: Measured
    a3_s: Measured
    a3_t: Measured
