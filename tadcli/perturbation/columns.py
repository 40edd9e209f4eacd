"""From the diagrams of a sum to the coefficients that are reported, under a tadpole scheme."""

from collections.abc import Mapping

from tadcli.perturbation.diagram_table import parts_of, term_of
from tadcli.perturbation.exact.lattice_sum import Values
from tadcli.perturbation.observables import Sides, observables
from tadcli.theory.tadpole import PLAQUETTE_POWERS, Scheme

SELF_ENERGY = parts_of("self_energy")


def _of_plaquettes(values: Mapping[str, float], name: str) -> tuple[float, float]:
    """A term of log u_s and of log u_t, from that of the logarithms of the plaquettes."""
    s, t = (ss * values[f"{name}_ss"] + st * values[f"{name}_st"] for ss, st in PLAQUETTE_POWERS)
    return s, t


def tadpole_coefficients(sums: Values, scheme: Scheme) -> tuple[float, float]:
    """(d_s, d_t) in u = 1 + d g²."""
    if scheme == "landau":
        return sums["link_s"], sums["link_t"]
    return _of_plaquettes(sums, "plaquette") if scheme == "plaquette" else (0.0, 0.0)


def boosted(one_loop: float, two_loop: float, d_s: float, d_t: float) -> float:
    """The two-loop coefficient in g0² = g²/(u_s³u_t), from the two in g²."""
    return two_loop + one_loop * (3 * d_s + d_t)


def with_self_energy(diagrams: Values, sides: Sides) -> Values:
    """The diagrams and their sum, which unlike them has a limit at infinite volume."""
    return diagrams | {
        f"self_energy_{label}": sum(diagrams[f"{name}_{label}"] for name in SELF_ENERGY)
        for label in observables(sides)
        if f"{SELF_ENERGY[0]}_{label}" in diagrams
    }


def infrared_finite(diagrams: Values) -> Values:
    """The link's diagrams less their values at zero momentum, which cancel at infinite volume."""
    finite = {name: value for name, value in diagrams.items() if not name.endswith("_at_zero")}
    for name in finite:
        if (at_zero := diagrams.get(f"{name}_at_zero")) is not None:
            finite[name] = 0.0 if term_of(name).constant else finite[name] - at_zero
    return finite


def coefficients(sums: Values, scheme: Scheme, sides: Sides, unit_u_t: bool = False) -> Values:
    """The series of the link (a1, a2, b2) or of a loop (w1, w2), with its parts and d_s, d_t.

    With `unit_u_t` the action has u_t = 1, and so d_t = 0.
    """
    d_s, d_t = tadpole_coefficients(sums, scheme)
    d_t = 0.0 if unit_u_t else d_t
    columns = {}
    for label in observables(sides):
        one_loop = sums[f"{'loop' if sides else 'link'}_{label}"]
        columns[f"{'w1' if sides else 'a1'}_{label}"] = one_loop
        if f"self_energy_{label}" not in sums:
            continue
        parts = {n: sums[f"{n}_{label}"] for n in parts_of("total") if f"{n}_{label}" in sums}
        per_d = {name: sums[f"{name}_{label}"] for name in ("delta_s_ct", "delta_t_ct")}
        # Adding zero turns −0.0, from a scheme without factors, into 0.0.
        parts["counterterm"] = d_s * per_d["delta_s_ct"] + d_t * per_d["delta_t_ct"] + 0.0
        two_loop = sum(parts.values())
        if sides:
            series = {"w2": two_loop}
        else:
            series = {"a2": two_loop, "b2": boosted(one_loop, two_loop, d_s, d_t)}
        columns |= {f"{name}_{label}": value for name, value in (series | parts | per_d).items()}
    return columns | {"d_s": d_s, "d_t": d_t}


def single_diagrams(sums: Values) -> Values:
    return {name: value for name, value in sums.items() if term_of(name).part_of == "self_energy"}


def plaquette_scheme(columns: Values) -> Values:
    """a1, a2 and b2 of u_s = P_ss^(1/4) and u_t = P_st^(1/2)/u_s, from the plaquettes' series."""
    logs = {f"log_{x}": columns[f"w2_{x}"] - columns[f"w1_{x}"] ** 2 / 2 for x in ("ss", "st")}
    d = {name: columns[name] for name in ("d_s", "d_t")}
    factors: Values = {}
    orders = _of_plaquettes(columns, "w1"), _of_plaquettes(logs, "log")
    for label, a1, log in zip("st", *orders, strict=True):
        a2 = log + a1**2 / 2
        factors |= {f"a1_{label}": a1, f"a2_{label}": a2, f"b2_{label}": boosted(a1, a2, **d)}
    return factors | d


def quark_terms(sums: Values, sides: Sides, as_factors: bool, entry: int) -> Values:
    """What the quarks of one entry add to each column, given their `quarks_<label>`.

    With `as_factors` the sums are of the plaquettes, and the columns those of `plaquette_scheme`.
    """
    parts = {label: sums[f"quarks_{label}"] for label in observables(sides)}
    if as_factors:
        parts = dict(zip("st", _of_plaquettes(sums, "quarks"), strict=True))
    totals = ("w2",) if sides and not as_factors else ("a2", "b2")
    names = (*totals, "quarks", f"quarks{entry}")
    return {f"{name}_{label}": part for name in names for label, part in parts.items()}
