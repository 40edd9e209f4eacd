"""Tadpole schemes, and the rescaling β = β0/(u_s³u_t), χ = χ0 u_s/u_t that absorbs most factors."""

from typing import Any, Literal, NamedTuple

from tadcli.theory.paths import Path, temporal_links

Scheme = Literal["landau", "plaquette", "none"]

#: The plaquette scheme: the powers of (P_ss, P_st) whose product is u_s, and then u_t.
PLAQUETTE_POWERS = ((1 / 4, 0.0), (-1 / 4, 1 / 2))


class Measured(NamedTuple):
    """The observable that defines a scheme's factors, with its spatial and its temporal column."""

    observable: str
    columns: tuple[str, str]


_LINKS = Measured("link", ("link_s", "link_t"))
#: Without a scheme, the mean links stand for the factors in results.
MEASURED = {
    "landau": _LINKS,
    "plaquette": Measured("plaquette", ("plaquette_ss", "plaquette_st")),
    "none": _LINKS,
}


def measured_factors(scheme: Scheme, spatial: Any, temporal: Any) -> tuple[Any, Any]:
    """(u_s, u_t) from the means of the scheme's `MEASURED` columns."""
    return plaquette_factors(spatial, temporal) if scheme == "plaquette" else (spatial, temporal)


def divisor_powers(path: Path) -> tuple[int, int]:
    """The powers of u_s and u_t that still divide a loop after the rescaling."""
    temporal = temporal_links(path)
    spatial = len(path) - temporal
    return (spatial - 2, temporal - 2) if temporal else (spatial - 4, 0)


def rescaled(beta0: float, chi0: float, u_s: float, u_t: float) -> tuple[float, float]:
    """(β, χ) for the bare couplings of a tadpole-improved action."""
    return beta0 / (u_s**3 * u_t), chi0 * u_s / u_t


def bare(beta: float, chi: float, u_s: float, u_t: float) -> tuple[float, float]:
    """(β0, χ0) for the rescaled couplings."""
    return beta * u_s**3 * u_t, chi * u_t / u_s


def beta_of_beta10(beta10: float, colours: int) -> float:
    """β = 2N/g² for 10/g², without the round-off that would make 0.6 × 7.1 print badly."""
    return float(f"{beta10 * colours / 5:.14g}")


def mean_factor(u_s: float, u_t: float) -> float:
    """u0 = (u_s³u_t)^(1/4), the one factor of an isotropic action."""
    return (u_s**3 * u_t) ** 0.25


def plaquette_factors(plaquette_ss: float, plaquette_st: float) -> tuple[float, float]:
    """(u_s, u_t) of the plaquette scheme, from plaquettes normalised to 1."""
    u_s, u_t = (plaquette_ss**ss * plaquette_st**st for ss, st in PLAQUETTE_POWERS)
    return u_s, u_t
