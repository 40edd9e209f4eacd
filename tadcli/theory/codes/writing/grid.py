"""Grid's constructor calls, with the names of variables that its HMC examples have."""

from collections.abc import Iterator

from tadcli.theory.codes.matching import CodedRun
from tadcli.theory.codes.writing.words import flavours, mass, number, scheme_comment

_WITH_TYPEDEF = "WilsonGaugeAction", "SymanzikGaugeAction", "IwasakiGaugeAction"


def _gauge_action(coded: CodedRun) -> str:
    name, run = coded.action.name, coded.run
    if name in _WITH_TYPEDEF:
        return f"{name}R GaugeAction({number(coded.beta)});"
    if coded.action.c1 != "any":
        return f"{name}<PeriodicGimplR> GaugeAction({number(coded.beta)});"
    coefficients = f"{number(run.spatial(1))}, {number(run.spatial(2))}"
    return f"PlaqPlusRectangleActionR GaugeAction({coefficients});"


def lines(coded: CodedRun) -> Iterator[str]:
    yield f"// {scheme_comment(coded)}"
    if coded.run.action.colours != 3:
        yield f"// Grid must be configured with --enable-Nc={coded.run.action.colours}."
    yield _gauge_action(coded)
    for index, quark in enumerate(coded.quarks, start=1):
        is_clover = quark.action == "clover"
        numbers = ", ".join([mass(quark), *(map(number, quark.clover) if is_clover else ())])
        yield f"// {flavours(quark)}. Add ImplParams to make them antiperiodic in time."
        yield f"Wilson{'Clover' * is_clover}FermionD Quark{index}("
        yield f"    U, *GridPtr, *GridRBPtr, {numbers});"
    if coded.quarks and (stout := coded.quarks[0].stout).steps:
        yield "// Set is_smeared = true in each pseudofermion action."
        yield f"Smear_Stout<PeriodicGimplR> Stout({number(stout.rho)});"
        yield f"SmearedConfiguration<PeriodicGimplR> Smearing(GridPtr, {stout.steps}, Stout);"
