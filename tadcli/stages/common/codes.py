"""What a result gains from `[action] code`: how it was understood, and the code's input lines."""

from collections.abc import Iterator

from tadcli.card import Card
from tadcli.card.codes.understanding import Understanding
from tadcli.card.sections.quarks import sea_quarks
from tadcli.errors import InputError
from tadcli.runtime.progress import Reporter
from tadcli.stages.common.file_report import factor_in, file_report, is_files_coupling
from tadcli.stages.predict.couplings import coupled_actions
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


def _with_measured_factors(card: Card, means: list[Row]) -> list[Row]:
    """Rows as `predict` has them, if the card has one coupling and the fields gave the factors."""
    if (
        not (card.simulated_betas or card.evolve.beta0)
        or len(theories := coupled_actions(card)) > 1
    ):
        return []
    (theory,), rows = theories, []
    for mean in means:
        u_s, u_t = (
            factor_in(mean, "u0" if theory.has_one_factor else name, card.action.tadpole)
            for name in ("u_s", "u_t")
        )
        if not (u_s and u_t) and any(theory.unknown):
            return []
        u = (u_s[0], u_t[0]) if u_s and u_t else (1.0, 1.0)
        rows.append(theory.parameters(u)._asdict())
    return rows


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
    code, found = understood.code, understood.found
    meaning = f"For {code.title}: {', and '.join(_clauses(card, understood))}"
    details["code"] = {"name": code.title, "meaning": meaning}
    rows = judged = result.rows if result.stage in _IN_ACTION else []
    if result.stage == "measure":
        judged = details.get("means", result.rows)
        rows = [] if card.measure.each else _with_measured_factors(card, judged)
    try:
        runs = [_run(card, row, _IN_ACTION.get(result.stage, "")) for row in rows]
        coded = [in_terms_of(code, run, understood.action) for run in runs]
    except InputError as refusal:
        # The rows may have taken hours, and are still to be saved.
        result.failures.append(str(refusal))
        return
    if coded:
        details["input"] = [input_text(key, each) for each in coded]
    if found and coded:
        pairs = zip(judged, coded, strict=True)
        judged = [row for row, each in pairs if is_files_coupling(found, each)]
    if found:
        details["from_file"] = file_report(card, understood, found, judged, reporter)
