"""From a piece's diagrams to the coefficients that are reported, under a tadpole scheme."""

from tadcli.perturbation.exact.lattice_sum import Values
from tadcli.perturbation.observables import Sides, observables
from tadcli.theory.tadpole import Scheme

SELF_ENERGY = ("gluon_bubble", "gluon_tadpole", "ghost_bubble", "ghost_tadpole", "measure")


def tadpole_coefficients(sums: Values, scheme: Scheme) -> tuple[float, float]:
    """(d_s, d_t) in u = 1 + d g²."""
    if scheme == "landau":
        return sums["link_s"], sums["link_t"]
    if scheme == "plaquette":
        return sums["plaquette_ss"] / 4, sums["plaquette_st"] / 2 - sums["plaquette_ss"] / 4
    return 0.0, 0.0


def boosted(one_loop: float, two_loop: float, d_s: float, d_t: float) -> float:
    """The two-loop coefficient in g0² = g²/(u_s³u_t), from the two in g²."""
    return two_loop + one_loop * (3 * d_s + d_t)


def with_self_energy(diagrams: Values, sides: Sides) -> Values:
    """The diagrams and their sum, which unlike them has a limit at infinite volume."""
    return diagrams | {
        f"self_energy_{label}": sum(diagrams[f"{name}_{label}"] for name in SELF_ENERGY)
        for label in observables(sides)
        if f"measure_{label}" in diagrams
    }


def infrared_finite(diagrams: Values) -> Values:
    """The link's diagrams less their values at zero momentum, which cancel at infinite volume."""
    finite = {name: value for name, value in diagrams.items() if not name.endswith("_at_zero")}
    for name in finite:
        if (at_zero := diagrams.get(f"{name}_at_zero")) is not None:
            is_constant = name.startswith(("ghost_tadpole", "measure"))
            finite[name] = 0.0 if is_constant else finite[name] - at_zero
    return finite


def coefficients(sums: Values, scheme: Scheme, sides: Sides) -> Values:
    """The series of the link (a1, a2, b2) or of a loop (w1, w2), with its parts and d_s, d_t."""
    d_s, d_t = tadpole_coefficients(sums, scheme)
    columns = {}
    for label in observables(sides):
        one_loop = sums[f"{'loop' if sides else 'link'}_{label}"]
        columns[f"{'w1' if sides else 'a1'}_{label}"] = one_loop
        if f"self_energy_{label}" not in sums:
            continue
        names = ("self_energy", "figure8", *(("three_gluon",) if sides else ()))
        parts = {name: sums[f"{name}_{label}"] for name in names}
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
    return {name: value for name, value in sums.items() if name.rpartition("_")[0] in SELF_ENERGY}


def plaquette_scheme(columns: Values) -> Values:
    """a1, a2 and b2 of u_s = P_ss^(1/4) and u_t = P_st^(1/2)/u_s, from the plaquettes' series."""
    logs = {
        plane: (columns[f"w1_{plane}"], columns[f"w2_{plane}"] - columns[f"w1_{plane}"] ** 2 / 2)
        for plane in ("ss", "st")
    }
    d = {name: columns[name] for name in ("d_s", "d_t")}
    factors: Values = {}
    for label, ss, st in (("s", 1 / 4, 0), ("t", -1 / 4, 1 / 2)):
        first, second = (ss * logs["ss"][order] + st * logs["st"][order] for order in (0, 1))
        second += first**2 / 2
        b2 = boosted(first, second, **d)
        factors |= {f"a1_{label}": first, f"a2_{label}": second, f"b2_{label}": b2}
    return factors | d
