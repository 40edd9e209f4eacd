"""What a result gains from `[action] code`: how it was understood, and the code's input lines."""

from collections.abc import Iterator

from tadcli.card import Card
from tadcli.card.codes.understanding import Understanding
from tadcli.card.sections.quarks import sea_quarks
from tadcli.errors import InputError
from tadcli.runtime.progress import Reporter
from tadcli.stages.common.file_report import file_report, is_files_coupling
from tadcli.storage.results import Result, Row
from tadcli.theory.codes.matching import Run, in_terms_of
from tadcli.theory.codes.model import BETA_MEANINGS
from tadcli.theory.codes.writing import input_text
from tadcli.theory.presets import with_masses
from tadcli.theory.quarks import SMEARED_FACTORS

#: What ends the columns of the factors in the action, for the stages whose rows are simulations.
_IN_ACTION = {"predict": "", "tune": "", "evolve": "_in"}


def _run(card: Card, row: Row, ending: str) -> Run:
    u_s, u_t = (row.get(name + ending) or 1.0 for name in ("u_s", "u_t"))
    smeared = {name: row[name + ending] for name in SMEARED_FACTORS if row.get(name + ending)}
    action = card.action.at(row["chi"])
    couplings = {"beta10": 5 * row["beta"] / action.colours, "beta0": row.get("beta0") or 0.0}
    quarks = with_masses(action.name, sea_quarks(card.quarks), couplings, row.get("chi0"))
    return Run(action, row["beta"], u_s, u_t, quarks, smeared)


def _clauses(card: Card, understood: Understanding) -> Iterator[str]:
    coded, ours = understood.action, card.action.name
    if coded and understood.is_codes_name:
        kind = f"our {ours}" if ours != "custom" else "a custom action"
        if isinstance(coded.c1, float):
            kind += f" with c1 = {coded.c1:g}"
        elif coded.factors == 1 and ours == "custom" and not coded.one_loop:
            kind = f"our {coded.ours[0]} with one u0 for space and time"
        yield f"{coded.name} is {kind}"
    is_beta10 = understood.beta_key == "beta10" and card.action.colours == 3
    beta = BETA_MEANINGS[understood.beta_meaning] + ", 10/g²" * is_beta10
    yield f"beta is {beta}" if understood.was_given_beta else f"its beta would be {beta}"


def add_code_details(result: Result, card: Card, reporter: Reporter) -> None:
    """Fill in `details.code`, `details.input` with a text for each row, and `details.from_file`."""
    understood, key, details = card.action.understood, card.action.code, result.details
    if not (understood and key):
        return
    code, found, of_files_run = understood.code, understood.found, []
    meaning = f"For {code.title}: {', and '.join(_clauses(card, understood))}"
    details["code"] = {"name": code.title, "meaning": meaning}
    if result.stage in _IN_ACTION:
        try:
            runs = [_run(card, row, _IN_ACTION[result.stage]) for row in result.rows]
            coded = [in_terms_of(code, run, understood.action) for run in runs]
        except InputError as refusal:
            # The rows may have taken hours, and are still to be saved.
            result.failures.append(str(refusal))
            return
        details["input"] = [input_text(key, each) for each in coded]
        pairs = zip(result.rows, coded, strict=True)
        of_files_run = [row for row, each in pairs if found and is_files_coupling(found, each)]
    elif result.stage == "measure":
        of_files_run = details.get("means", result.rows)
    if found:
        details["from_file"] = file_report(card, understood, found, of_files_run, reporter)
