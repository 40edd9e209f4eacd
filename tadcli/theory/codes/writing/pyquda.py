"""PyQUDA's list of monomials."""

from collections.abc import Iterator

from tadcli.theory.codes.matching import CodedRun
from tadcli.theory.codes.writing.words import mass, number, scheme_comment
from tadcli.theory.paths import Path
from tadcli.theory.quarks import BareQuark


def _steps(path: Path) -> str:
    return ", ".join("-" * (step < 0) + "XYZT"[abs(step) - 1] for step in path)


def _loops(coded: CodedRun) -> Iterator[str]:
    action = coded.action
    if action.takes_any_loops:
        loops = coded.run.coefficients
        yield "loops = ["
        yield from (f"    ([{_steps(it)}], {number(loops[it] / coded.beta)})," for it in loops)
        yield "]"
        yield "loop_param = LoopParam(*map(list, zip(*loops)))"
        return
    arguments = [number(coded.u0)] * action.factors
    if action.one_loop:
        arguments += [f'"{action.one_loop.quarks}"', str(coded.flavours)]
    yield f"loop_param = {action.name.partition('(')[0]}({', '.join(arguments)})"


def _determinant(quark: BareQuark) -> Iterator[str]:
    count = quark.flavours
    if quark.action == "hisq":
        yield "    HISQAction("
        yield "        latt_info,"
        yield f"        staggeredFermionRationalParam(({mass(quark)},), ({count},), *remez),"
        yield f"        tol, maxiter, naik_epsilon={number(quark.epsilon)},"
    else:
        yield "    CloverWilsonAction("
        yield f"        latt_info, fermionRationalParam({count}, *remez),"
        yield f"        {mass(quark)}, {count}, tol, maxiter, {number(quark.clover[0])},"
    yield "    ),"


def lines(coded: CodedRun) -> Iterator[str]:
    yield f"# {scheme_comment(coded)}"
    if coded.quarks:
        yield "# remez: your two degrees, two bounds and precision of the rational functions"
    yield from _loops(coded)
    yield "monomials = ["
    yield f"    GaugeAction(latt_info, loop_param, {number(coded.beta)}),"
    for quark in coded.quarks:
        yield from _determinant(quark)
    yield "]"
