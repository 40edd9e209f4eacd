from tadcli.cli.key_options import ACTION
from tadcli.cli.options import OptionalCard, Shared, stage_command
from tadcli.cli.tables import Table, formatted
from tadcli.cli.views.series import CHI, action_name
from tadcli.storage.results import Result


def _counts(result: Result) -> Table:
    counts = result.details["counts"]
    numbers = ("gluons", "power_of_g", "terms", "unmerged")
    return Table(
        f"Vertices of the {action_name(result)}",
        [CHI, "vertex", "gluons", "power of g", "terms", "before merging"],
        [
            [formatted(row["chi"]), row["vertex"], *(formatted(row[n], "d") for n in numbers)]
            for row in counts
        ],
        [f"Saved in {', '.join(dict.fromkeys(row['file'] for row in counts))}."],
    )


def _components(result: Result) -> Table:
    section = result.card["feynman"]
    momenta = ", ".join(f"({', '.join(f'{k:g}' for k in leg)})" for leg in section["momenta"])
    if len(section["momenta"]) == 1:
        title = f"Propagator at {momenta}, with α = {section['gauge']:g}"
    elif colours := section["generators"] or section["sectors"]:
        kind = "generators" if section["generators"] else "twisted sectors"
        title = f"The {section['vertex']} vertex at {momenta}, with the {kind} {colours}"
    else:
        title = f"The colour-ordered {section['vertex']} vertex at {momenta}"
    notes = ["Fields sit at the middles of their links, and powers of g are left out."]
    if not section["directions"]:
        notes.append("Other components vanish." if result.rows else "Every component vanishes.")
    rows = [
        [
            formatted(row["chi"]),
            row["directions"],
            *(formatted(row[part], ".12g") for part in ("real", "imaginary")),
        ]
        for row in result.rows
    ]
    return Table(title, [CHI, "directions", "real", "imaginary"], rows, notes)


def _tables(result: Result) -> list[Table]:
    return [_counts(result), *([_components(result)] if result.card["feynman"]["momenta"] else [])]


@stage_command(*ACTION)
def feynman(shared: Shared, path: OptionalCard = None) -> None:
    """Derive the Feynman rules of the action.

    The vertices are counted and saved. Given one momentum it evaluates the propagator, and given
    one for each leg, that vertex.

    Examples:
        tadcli feynman --action wilson --set 'feynman.momenta=[0.1,0.2,0.3,0.4]'
        tadcli feynman my.toml --set feynman.order=5
    """
    card, job = shared.start(path)
    from tadcli.stages.feynman import run

    shared.show(run(card, job), _tables)
