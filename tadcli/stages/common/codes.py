"""What a result gains from `[action] code`: input lines, and a verdict on a file's factors."""

import math
from collections.abc import Iterator
from typing import Any

from tadcli.card import Card
from tadcli.card.codes.understanding import Understanding
from tadcli.card.sections.quarks import sea_quarks
from tadcli.runtime.progress import Reporter
from tadcli.storage.results import Result, Row
from tadcli.theory.codes.matching import CodedRun, Run, in_terms_of
from tadcli.theory.codes.model import BETA_MEANINGS
from tadcli.theory.codes.reading.found import FoundRun
from tadcli.theory.codes.writing import input_text
from tadcli.theory.quarks import SMEARED_FACTORS
from tadcli.theory.tadpole import mean_factor

#: What ends the columns of the factors in the action, for the stages whose rows are simulations.
_IN_ACTION = {"predict": "", "tune": "", "evolve": "_in"}
_DEVIATIONS = 3
# A factor in an input file has usually been rounded, and to no fewer than three decimals.
_FEWEST_DECIMALS = 3
# Agreement within more than this would not tell one action from another.
_WIDEST_AGREEMENT = 0.005


def _run(card: Card, row: Row, ending: str) -> Run:
    u_s, u_t = (row.get(name + ending) or 1.0 for name in ("u_s", "u_t"))
    smeared = {name: row[name + ending] for name in SMEARED_FACTORS if row.get(name + ending)}
    return Run(card.action.at(row["chi"]), row["beta"], u_s, u_t, sea_quarks(card.quarks), smeared)


def _meaning(card: Card, understood: Understanding) -> str:
    coded, ours = understood.action, card.action.name
    clauses = []
    if coded and understood.is_codes_name:
        kind = f"our {ours}" if ours != "custom" else "a custom action"
        if isinstance(coded.c1, float):
            kind += f" with c1 = {coded.c1:g}"
        elif coded.factors == 1 and ours == "custom" and not coded.one_loop:
            kind = f"our {coded.ours[0]} with one u0 for space and time"
        clauses.append(f"{coded.name} is {kind}")
    beta = BETA_MEANINGS[understood.beta_meaning]
    beta += ", 10/g²" * (understood.beta_key == "beta10" and card.action.colours == 3)
    clauses.append(f"beta is {beta}" if understood.was_given_beta else "the coupling is ours")
    return f"For {understood.code.title}: {', and '.join(clauses)}"


def _taken(found: FoundRun) -> Iterator[tuple[str, str]]:
    yield "action", found.action.name + ("" if found.c1 is None else f", c1 = {found.c1:.7g}")
    yield "beta", f"{found.beta:.9g}"
    if found.xi != 1:
        yield "anisotropy", f"{found.xi:.9g}"
    yield from ((name, f"{value:.9g}") for name, value in found.factors.items())
    for quark in found.quarks:
        others = (f"{key} {it}" for key, it in quark.items() if key not in ("flavours", "action"))
        yield "quarks", ", ".join([f"{quark['flavours']} {quark['action']}", *others])
    if found.size:
        yield "lattice", "×".join(map(str, found.size))


def _assumed(card: Card, understood: Understanding, found: FoundRun) -> dict[str, str]:
    assumed = dict(found.assumed)
    if found.factors and not found.tadpole and card.action.tadpole == "plaquette":
        assumed["tadpole"] = "The tadpole factors come from the plaquette, as is the custom."
    if not understood.code.is_only_su3:
        assumed["colours"] = f"The gauge group is SU({card.action.colours})."
    overruled = understood.overruled | ({"epsilon"} if "quarks" in understood.overruled else set())
    return {subject: text for subject, text in assumed.items() if subject not in overruled}


def _answer(row: Row, name: str) -> tuple[float, float] | None:
    """A factor with its error. Without a u0, the mean of the two has the mean of their errors."""
    if name == "u0" and not row.get("u0"):
        both = [_answer(row, each) for each in ("u_s", "u_t")]
        if not (both[0] and both[1]):
            return None
        return mean_factor(both[0][0], both[1][0]), (3 * both[0][1] + both[1][1]) / 4
    value, error = row.get(name), row.get(f"{name}_err")
    return (value, error) if value and error is not None and math.isfinite(value + error) else None


def _comparisons(card: Card, found: FoundRun, row: Row) -> Iterator[Row]:
    for name, given in found.factors.items():
        answer = _answer(row, name)
        if answer is None or (name == "u_t" and card.action.unit_u_t):
            continue
        decimals = max(len(repr(given).partition(".")[2]), _FEWEST_DECIMALS)
        is_bound = row.get("source") == "series"
        allowed = (1 if is_bound else _DEVIATIONS) * answer[1] + 0.5 * 10.0**-decimals
        agrees = abs(answer[0] - given) <= allowed
        yield {
            "factor": name,
            "file": given,
            "answer": answer[0],
            "answer_err": answer[1],
            "agrees": None if agrees and allowed > _WIDEST_AGREEMENT else agrees,
        }


def _is_files_coupling(found: FoundRun, coded: CodedRun) -> bool:
    pairs = (coded.beta, found.beta), (coded.xi, found.xi)
    return all(math.isclose(*pair, rel_tol=1e-7) for pair in pairs)


def _about_file(
    card: Card, understood: Understanding, rows: list[Row], reporter: Reporter
) -> dict[str, Any]:
    """`rows` are those at the file's coupling."""
    found = understood.found
    assert found is not None
    assumed = _assumed(card, understood, found)
    for subject in ("action", "quarks"):
        if subject in assumed:
            reporter.warn(f"Assumed for {understood.path}: {assumed[subject]}")
    rows = rows if card.action.tadpole != "none" else []
    comparisons = [each for row in rows for each in _comparisons(card, found, row)]
    for each in comparisons:
        if each["agrees"] is False:
            reporter.warn(
                f"{each['factor']} = {each['file']:g} in {understood.path} is not self-consistent: "
                f"it is {each['file'] - each['answer']:+.2g} from the answer, whose error is "
                f"{each['answer_err']:.1g}."
            )
    return {
        "path": str(understood.path),
        "taken": [
            {"subject": subject, "value": value, "used": subject not in understood.overruled}
            for subject, value in _taken(found)
        ],
        "assumed": list(assumed.values()),
        "comparisons": comparisons,
    }


def add_code_details(result: Result, card: Card, reporter: Reporter) -> None:
    """Fill in `details.code`, `details.input` with a text for each row, and `details.from_file`."""
    understood, key = card.action.understood, card.action.code
    if not (understood and key):
        return
    result.details["code"] = {"name": understood.code.title, "meaning": _meaning(card, understood)}
    found, of_files_run = understood.found, []
    if result.stage in _IN_ACTION:
        runs = [_run(card, row, _IN_ACTION[result.stage]) for row in result.rows]
        coded = [in_terms_of(understood.code, run, understood.action) for run in runs]
        result.details["input"] = [input_text(key, each) for each in coded]
        pairs = zip(result.rows, coded, strict=True)
        of_files_run = [row for row, each in pairs if found and _is_files_coupling(found, each)]
    elif result.stage == "measure":
        of_files_run = result.rows
    if found:
        result.details["from_file"] = _about_file(card, understood, of_files_run, reporter)
