"""The sections of openQCD's input, and those that FASTSUM adds for anisotropy and smearing."""

from collections.abc import Iterator

from tadcli.theory.codes.matching import CodedRun
from tadcli.theory.codes.writing.words import flavours, number, scheme_comment
from tadcli.theory.quarks import BareQuark

_NO_QUARKS = BareQuark("wilson", 0, 0.0)


def _section(name: str, **keys: str) -> Iterator[str]:
    yield f"[{name} parameters]"
    yield from (f"{key:<12} {value}" for key, value in keys.items())


def _lattice(coded: CodedRun, csw: float) -> Iterator[str]:
    keys = {"beta": number(coded.beta), "c0": number(1 - 8 * coded.c1)}
    if coded.quarks:
        yield f"# The kappas are those of {', '.join(map(flavours, coded.quarks))}."
        kappas = (1 / (2 * (it.mass + 1 + 3 * it.spatial_weight)) for it in coded.quarks)
        keys |= {"kappa": " ".join(number(it, "KAPPA") for it in kappas), "csw": number(csw)}
    yield from _section("Lattice", **keys)


def lines(coded: CodedRun) -> Iterator[str]:
    yield f"# {scheme_comment(coded)}"
    yield from _lattice(coded, (*coded.quarks, _NO_QUARKS)[0].clover[0])


def fastsum_lines(coded: CodedRun) -> Iterator[str]:
    quark, run, xi = (*coded.quarks, _NO_QUARKS)[0], coded.run, coded.xi
    yield f"# {scheme_comment(coded)}"
    if run.action.tadpole != "none" and not coded.quarks:
        yield "# Use qcd1, as ym1 does not read us_gauge and ut_gauge."
    yield from _lattice(coded, float(quark.action == "clover"))
    yield ""
    yield from _section(
        "Anisotropy",
        use_tts=coded.action.name.removeprefix("use_tts "),
        nu=number(quark.spatial_weight * xi if coded.quarks else 1),
        xi=number(xi),
        cR=number(quark.clover[0] * xi),
        cT=number(quark.clover[1]),
        us_gauge=number(run.u_s),
        ut_gauge=number(run.u_t),
        us_fermion="1.0",
        ut_fermion="1.0",
    )
    if quark.stout.steps:
        yield ""
        yield from _section(
            "Smearing",
            n_smear=str(quark.stout.steps),
            rho_t=number(quark.stout.rho * (quark.stout.links == "all")),
            rho_s=number(quark.stout.rho),
            gauge="0",
            fermion="1",
        )
