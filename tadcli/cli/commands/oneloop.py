from tadcli.cli.key_options import KeyOption, loop_options
from tadcli.cli.options import MaxTime, OptionalCard, Shared, stage_command
from tadcli.cli.views.series import oneloop_tables

_PLAQUETTE = KeyOption("oneloop.plaquette", "P", "For the coupling: a measured plaquette, for α_V.")


@stage_command(*loop_options("oneloop"), _PLAQUETTE)
def oneloop(shared: Shared, path: OptionalCard = None, max_time: MaxTime = None) -> None:
    """The mean link, a Wilson loop or the coupling, to one loop.

    It gives a1 in u = 1 + a1 g², as in Table I of hep-lat/0402033. With --observable coupling it
    gives η1 in the true anisotropy ξ/χ = 1 + η1 g², the ratio of Λ parameters, and the
    coefficients and scale of α_V.

    Examples:
        tadcli oneloop --action wilson --chi 1,2,4
        tadcli oneloop --action iwasaki --observable 2x1 --value w1_ss
        tadcli oneloop --action luscher-weisz --observable coupling --chi 1,2
    """
    card, job = shared.start(path, max_time)
    from tadcli.stages.oneloop import run

    shared.show(run(card, job), oneloop_tables)
