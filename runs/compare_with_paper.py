"""Set the results of paper_tables.sh beside the values printed in hep-lat/0402033, as Markdown.

python runs/compare_with_paper.py [FOLDER]
"""

import csv
import sys
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from tadcli.cli.tables import bracketed
from tadcli.series.anisotropy import paper_basis
from tadcli.storage.results import Row, load_result

ACTIONS = ("wilson", "symanzik")
PRINTED = list(
    csv.DictReader(Path(__file__).with_name("paper_values.csv").read_text().splitlines())
)


def markdown(title: str, headings: list[str], rows: Iterable[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return f"### {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def stored_rows(folder: Path, stage: str, key: str) -> dict[tuple[str, float | str], Row]:
    rows = {}
    for action in ACTIONS:
        if (result := load_result(folder / action, stage)) is None:
            sys.exit(f"{folder / action} has no {stage}.json. Run runs/paper_tables.sh first.")
        rows |= {(action, row[key]): row for row in result.rows}
    return rows


def compared(entry: Row, ours: float) -> list[str]:
    """Our value, the paper's, and the paper's less ours: in its σ, or else in its last digit."""
    value, places = float(entry["value"]), len(entry["value"].partition(".")[2])
    if entry["error"]:
        error = float(entry["error"])
        return [f"{ours:.7f}", bracketed(value, error), f"{(value - ours) / error:+.1f}σ"]
    digits = round((value - ours) * 10**places)
    return [f"{ours:.8f}", entry["value"], f"{digits:+d}" if digits else "0"]


def table(number: str, title: str, quantities: list[str], ours: dict) -> str:
    rows = defaultdict(list)
    for entry in PRINTED:
        if entry["table"] == number and entry["quantity"] in quantities:
            case = entry["action"], float(entry["chi"])
            rows[case] += compared(entry, ours[case][entry["quantity"]])
    headings = [word for name in quantities for word in (f"`{name}`", "paper", "Δ")]
    lines = ([action, f"{chi:g}", *cells] for (action, chi), cells in rows.items())
    return markdown(f"Table {number}: {title}", ["action", "χ", *headings], lines)


def fits(folder: Path, ours: dict) -> str:
    """The coefficients are too correlated to compare one by one, so the curves are compared."""
    printed = {(e["action"], e["quantity"]): float(e["value"]) for e in PRINTED if not e["chi"]}
    lines = []
    for (action, quantity), fit in stored_rows(folder, "fit", "quantity").items():
        paper = [printed[action, f"{quantity}:c{index}"] for index in range(4)]
        chis = [chi for name, chi in ours if name == action]
        misses = paper_basis(chis) @ paper - [ours[action, chi][quantity] for chi in chis]
        pairs = [f"{fit[f'c{i}']:.5f} / {paper[i]:.5f}" if paper[i] else "0" for i in range(4)]
        residuals = f"{fit['max_residual']:.0e} / {np.abs(misses).max():.0e}"
        lines.append([action, f"`{quantity}`", *pairs, residuals])
    headings = ["action", "quantity", "const.", "1/χ", "1/χ²", "log χ/χ", "largest residual"]
    return markdown("Table IV: fits in χ, ours / the paper's", headings, lines)


def main() -> None:
    folder = Path(sys.argv[1] if sys.argv[1:] else "results/paper")
    ours = stored_rows(folder, "twoloop", "chi")
    parts = [
        ("I", "one loop", "a1"),
        ("II", "two loops in g²", "a2"),
        ("II", "two loops in g0²", "b2"),
        ("III", "self energy", "self_energy"),
        ("III", "figure of 8", "figure8"),
        ("III", "counterterm", "counterterm"),
        ("III", "counterterm per unit of d_s", "delta_s_ct"),
    ]
    tables = [table(n, title, [f"{name}_s", f"{name}_t"], ours) for n, title, name in parts]
    print("\n\n".join([*tables, fits(folder, ours)]))


if __name__ == "__main__":
    main()
