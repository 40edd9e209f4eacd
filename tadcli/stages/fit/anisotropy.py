"""`fit` of kind anisotropy, to the results that `oneloop` and `twoloop` left in the folder."""

from tadcli.card import Card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.errors import DamagedFileError, InputError
from tadcli.fits.anisotropy import QUANTITIES, interpolations, paper_row
from tadcli.series.anisotropy import FEWEST_ANISOTROPIES, INTERPOLATED_RANGE
from tadcli.stages.common.job import Job
from tadcli.stages.common.matching import other_settings, other_theory
from tadcli.storage.results import Result, Row, load_result


def _unusable(card: Card, stored: Result) -> str | None:
    """Why a stored result cannot be fitted under this card."""
    divisors = ["action.unit_u_t"] if stored.stage == "twoloop" else []
    if reason := other_theory(stored, card) or other_settings(stored, card, *divisors):
        return f"is for another action: {reason}"
    section = stored.card[stored.stage]
    if section["observable"] != "link":
        other = "the coupling" if section["observable"] == "coupling" else "a Wilson loop"
        return f"is for {other}, and not the link"
    is_one_vegas_lattice = section["method"] == "vegas" and len(section["sizes"]) == 1
    if section["volume"] != "infinite" or is_one_vegas_lattice:
        return "is for a finite lattice, and not infinite volume"
    return None


def _stored_rows(card: Card, job: Job, stage: str) -> tuple[list[Row], str | None]:
    """A stage's rows, or none and the reason."""
    path = job.out / f"{stage}.json"
    stored = job.ranks.on_root(lambda: load_result(job.out, stage))
    if stored is None:
        return [], f"{path} is missing"
    columns = ["chi", *(QUANTITIES if stage == "twoloop" else QUANTITIES[:2])]
    columns += [f"{column}_err" for column in columns[1:]]
    try:
        if reason := _unusable(card, stored):
            return [], f"{path} {reason}"
        return [{column: float(row[column]) for column in columns} for row in stored.rows], None
    except (KeyError, TypeError, ValueError) as error:
        raise DamagedFileError(
            f"{path} is damaged ({error!r}). Run `tadcli {stage} CARD --out {job.out}` again."
        ) from error


def _data(card: Card, job: Job) -> list[Row]:
    """The two-loop rows, which hold a1 too, and the one-loop rows at any other χ."""
    rows, reason = _stored_rows(card, job, "twoloop")
    if not reason and len(rows) < FEWEST_ANISOTROPIES:
        reason = f"{job.out / 'twoloop.json'} has only {len(rows)}"
    if reason:
        enough = len(card.action.chi) >= FEWEST_ANISOTROPIES
        more = "" if enough else " --set 'action.chi=[1,1.5,2,3,4,6,8]'"
        raise InputError(
            f"The fit needs the two-loop mean link at {FEWEST_ANISOTROPIES} or more values of chi, "
            f"and {reason}. Run `tadcli twoloop CARD{more} --out {job.out}` first."
        )
    one_loop, reason = _stored_rows(card, job, "oneloop")
    if reason:
        job.reporter.note(f"{reason}, so a1 is taken from the two-loop results alone.")
    known = {row["chi"] for row in rows}
    return sorted(rows + [r for r in one_loop if r["chi"] not in known], key=lambda r: r["chi"])


def run(card: Card, job: Job) -> Result:
    data = _data(card, job)
    curves = interpolations(job, card.action.at(1.0), sea_quarks(card.quarks))
    rows = [
        paper_row(data, name) | {"interpolation_error": it.error} for name, it in curves.items()
    ]
    terms = {name: curve.coefficients for name, curve in curves.items()}
    details = {"data": data, "interpolation": terms, "interpolated_range": INTERPOLATED_RANGE}
    return job.finish("fit", card, rows, details)
