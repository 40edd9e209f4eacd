"""One- and two-loop coefficients, laid out like Tables I to III of hep-lat/0402033."""

from collections.abc import Mapping, Sequence

from tadcli.cli.tables import Cell, Table, formatted, maths, measured, prose
from tadcli.cli.views.names import action_title, scheme_title
from tadcli.perturbation.diagram_table import TERMS, parts_of
from tadcli.storage.results import Result, Row

CHI = maths("χ")

_PER_D = {f"delta_{x}_ct": prose(f"$ΔS_ct$ per $d_{x}$") for x in "st"}
_COUPLINGS = "with $g² = 2N/β$, $g0² = 2N/β0$ and the rescaled $χ$."
_FACTOR_SERIES = "1 + a1 g² + a2 g⁴ = 1 + a1 g0² + b2 g0⁴"


def symbol(column: str) -> Cell:
    """a2_s and its like, as hep-lat/0402033 sets them."""
    return maths(column)


def quark_title(card: dict) -> str:
    """Such as " with 2+1 clover flavours", or nothing for pure gauge theory."""
    flavours: dict[str, list[str]] = {}
    for entry in card.get("quarks", ()):
        name = {"hisq": "HISQ", "wilson": "Wilson"}.get(entry["action"], entry["action"])
        flavours.setdefault(name, []).append(str(entry["flavours"]))
    kinds = " and ".join(f"{'+'.join(counts)} {name}" for name, counts in flavours.items())
    return f" with {kinds} flavour{'s' * ([*flavours.values()] != [['1']])}" if kinds else ""


def quark_notes(card: dict) -> list[str]:
    """A sentence for each entry of [[quarks]]."""
    # Imported late, as --help must not wait for the card's model.
    from tadcli.card.sections.quarks import QuarkEntry

    entries = enumerate(card["quarks"], start=1)
    return [f"Entry {number}: {QuarkEntry(**entry).quark()}." for number, entry in entries]


def action_name(result: Result) -> str:
    return action_title(result.card) + quark_title(result.card)


def volume(section: dict, lattice: dict) -> str:
    if section["volume"] == "lattice":
        twist = f"{lattice['twist']} twists" if lattice["twist"] else "periodic without k = 0"
        return f"{'×'.join(map(str, lattice['size']))} lattice, {twist}"
    if section["method"] == "vegas" and len(section["sizes"]) == 1:
        return f"{section['sizes'][0]}²×∞² lattice, 2 twists"
    return "infinite volume"


def _subject(result: Result) -> str:
    section = result.card[result.stage]
    observable = section["observable"]
    if isinstance(observable, str):
        name = "the mean link" if observable == "link" else "the plaquette"
    else:
        name = f"the {observable[0]}×{observable[1]} Wilson loop"
    return name


def _setting(result: Result) -> str:
    return f"{volume(result.card[result.stage], result.card['lattice'])}, {action_name(result)}"


def _labels(result: Result) -> tuple[str, str]:
    return ("s", "t") if result.card[result.stage]["observable"] == "link" else ("ss", "st")


def _has_own_factors(result: Result) -> bool:
    return any("scheme_a1_s" in row for row in result.rows)


def _name(result: Result, column: str) -> str | Cell:
    """The mean link's coefficients say so, if other tadpole factors are shown beside them."""
    is_link = _labels(result)[0] == "s"
    return f"link_{column}" if is_link and _has_own_factors(result) else symbol(column)


def _series(result: Result, title: str, names: Sequence[str], notes: Sequence[str]) -> Table:
    columns = [f"{name}_{label}" for name in names for label in _labels(result)]
    rows = [[formatted(row["chi"]), *(measured(row, c) for c in columns)] for row in result.rows]
    title = f"{title} of {_subject(result)}: {_setting(result)}"
    notes_shown = [*map(prose, notes), *result.details.get("shortfalls", ())]
    return Table(title, [CHI, *(_name(result, it) for it in columns)], rows, notes_shown)


def _scheme_factors(result: Result) -> Table:
    columns = [f"{name}_{label}" for name in ("a1", "a2", "b2") for label in "st"]
    rows = [
        [formatted(row["chi"]), *(measured(row, f"scheme_{column}") for column in columns)]
        for row in result.rows
    ]
    is_vegas = result.card["twoloop"]["method"] == "vegas"
    setting = f"infinite volume, {action_name(result)}" if is_vegas else _setting(result)
    notes = [
        "The action's tadpole factors are given by $u_s⁴ = P_ss$ and $u_s² u_t² = P_st$.",
        f"Each is ${_FACTOR_SERIES}$, {_COUPLINGS}",
    ]
    if result.card["action"].get("unit_u_t"):
        notes.append("The action has 1 in place of $u_t$.")
    title = f"Two-loop coefficients of the plaquette scheme's factors: {setting}"
    return Table(title, [CHI, *(f"u_{it}" for it in columns)], rows, list(map(prose, notes)))


def _parts(
    result: Result, title: str, headings: Mapping[str, str | Cell], notes: Sequence[str]
) -> Table:
    """A row for each direction and χ. A part that vanishes throughout has no column."""
    labels = _labels(result)

    def is_present(name: str) -> bool:
        return any(row.get(f"{name}_{label}") for row in result.rows for label in labels)

    def cells(row: Row, label: str) -> list[str | Cell]:
        total = _name(result, f"{'a2' if label in ('s', 't') else 'w2'}_{label}")
        return [total, formatted(row["chi"]), *(measured(row, f"{n}_{label}") for n in names)]

    names = list(filter(is_present, headings))
    rows = [cells(row, label) for label in labels for row in result.rows]
    return Table(
        title, ["part of", CHI, *(headings[name] for name in names)], rows, [*map(prose, notes)]
    )


def _mode_sums(result: Result) -> Table:
    columns = ("a1_twisted", "a1_untwisted", "a1_t")
    rows = [
        [formatted(row["chi"]), formatted(row["L"]) if "L" in row else Cell("∞", r"$\infty$")]
        + [measured(row, column, 10) for column in columns]
        for limit in result.rows
        for row in (*(r for r in result.details["sizes"] if r["chi"] == limit["chi"]), limit)
    ]
    headings: list[str | Cell] = [CHI, "L", "spatial, twisted", "spatial, untwisted", "temporal"]
    title = prose("Mode sums for $a1$ on $L⁴$ with 2 twists, and their fit to $c0 + c1/L²$")
    return Table(title, headings, rows, ["With cubic symmetry the two spatial limits agree."])


def _vegas_runs(result: Result) -> Table:
    rows = [
        [
            *(_name(result, f"a2_{label}"), formatted(row["chi"]), formatted(row["L"])),
            *(measured(row, f"self_energy_{label}"), formatted(row["iterations"], "d")),
            *(formatted(row[f"{name}_{label}"], ".2f") for name in ("chi2_per_dof", "q")),
        ]
        for label in "st"
        for row in result.details["sizes"]
    ]
    section = result.card["twoloop"]
    note = (
        f"Each iteration has up to {section['evaluations']} points. "
        f"Another {section['adapting']} adapted the grid, and are discarded."
    )
    headings: list[str | Cell] = [
        "part of",
        CHI,
        "L",
        "self energy",
        "iterations",
        maths("χ²/dof"),
        "Q",
    ]
    return Table(prose("VEGAS on $L²×∞²$ with 2 twists"), headings, rows, [note])


def _quark_entries(result: Result) -> Table:
    labels, notes = _labels(result), quark_notes(result.card)
    rows = [
        [
            *(formatted(row["chi"]), formatted(number, "d")),
            *(measured(row, f"quarks{number}_{label}") for label in labels),
        ]
        for row in result.rows
        for number in range(1, len(notes) + 1)
    ]
    totals = [_name(result, f"{'a2' if 's' in labels else 'w2'}_{label}") for label in labels]
    if result.card["twoloop"]["volume"] == "lattice":
        notes.append("Quarks are antiperiodic in time.")
    return Table("The part of each entry of sea quarks", [CHI, "entry", *totals], rows, notes, 2)


def _headings(whole: str) -> dict[str, str | Cell]:
    return {name: TERMS[name].heading for name in parts_of(whole)}


def oneloop_tables(result: Result) -> list[Table]:
    if result.card["oneloop"]["observable"] == "coupling":
        from tadcli.cli.views.coupling import coupling_tables

        return coupling_tables(result)
    if _labels(result)[0] == "s":
        name, series = "a1", "$u = 1 + a1 g²$ in Landau gauge"
    else:
        name, series = "w1", "$W = 1 + w1 g²$"
    notes = [f"{series}, with $g² = 2N/β$ and the rescaled $χ$."]
    notes += ["Sea quarks first enter at two loops."] * bool(result.card.get("quarks"))
    tables = [_series(result, "One-loop coefficients", [name], notes)]
    return tables + ([_mode_sums(result)] if "sizes" in result.details else [])


def twoloop_tables(result: Result) -> list[Table]:
    is_link, section = _labels(result)[0] == "s", result.card["twoloop"]
    has_own_factors = _has_own_factors(result)
    if is_link:
        names, link = ["a1", "a2", "b2"], "The mean link" if has_own_factors else "$u$"
        note = f"{link} is ${_FACTOR_SERIES}$ in Landau gauge, {_COUPLINGS}"
    else:
        names = ["w1", "w2"]
        note = "$W = 1 + w1 g² + w2 g⁴$, with $g² = 2N/β$ and the rescaled $χ$."
    scheme = f"The action has {scheme_title(result.card)}."
    has_counterterm = any(row[key] for row in result.rows for key in row if "_ct_" in key)
    notes = ["The counterterm is the sum of $d × ΔS_ct$, where $u = 1 + d g²$."] * has_counterterm
    tables = [_scheme_factors(result)] if has_own_factors else []
    tables += [
        _series(result, "Two-loop coefficients", names, [note, scheme]),
        _parts(
            result,
            f"Contributions to {_subject(result)}: {action_name(result)}",
            _headings("total") | _PER_D,
            notes,
        ),
    ]
    if result.card.get("quarks"):
        tables.append(_quark_entries(result))
    if section["method"] == "vegas":
        tables.append(_vegas_runs(result))
    if section["diagrams"]:
        subtracted = is_link and section["volume"] == "infinite"
        notes = [
            "Alone they diverge as $log L$, so each has its value at zero momentum subtracted. "
            "That leaves their sum, and nothing of the ghost tadpole or the measure."
        ] * subtracted
        title = "Diagrams of the self energy"
        tables.append(_parts(result, title, _headings("self_energy"), notes))
    return tables
