"""Tadpole schemes, and the rescaling β = β0/(u_s³u_t), χ = χ0 u_s/u_t that absorbs most factors."""

from typing import Literal

from tadcli.theory.paths import Path, temporal_links

Scheme = Literal["landau", "plaquette", "none"]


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


def plaquette_factors(plaquette_ss: float, plaquette_st: float) -> tuple[float, float]:
    """(u_s, u_t) of the plaquette scheme, from plaquettes normalised to 1."""
    u_s = plaquette_ss**0.25
    return u_s, plaquette_st**0.5 / u_s
