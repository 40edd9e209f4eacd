"""The tables of `evolve`."""

import re
from collections.abc import Callable

from tadcli.cli.tables import Cell, Table, formatted, measured
from tadcli.storage.results import Result, Row, plain

Column = tuple[str, str | Cell, Callable[[Row, str], str | Cell]]


def _given(row: Row, key: str) -> str | Cell:
    return formatted(row.get(key), ".7g")


def _mean(row: Row, key: str) -> str | Cell:
    return measured(row, key) if f"{key}_err" in row else _given(row, key)


def _yes_or_no(row: Row, key: str) -> str:
    return {True: "yes", False: "no", None: "unknown"}[row.get(key)]


def _tunnellings(row: Row, key: str) -> str | Cell:
    return "unresolved" if row[key] is None else formatted(row[key], "d")


_COUPLINGS: list[Column] = [
    ("beta", "β", _given),
    ("chi", "χ", _given),
    ("step", "dτ", _given),
]
_LOOPS: list[Column] = [
    ("measurements", "N", _given),
    *((f"plaquette_{p}", Cell(f"P_{p}", f"$P_{{{p}}}$"), _mean) for p in ("ss", "st")),
    *((f"rectangle_{p}", Cell(f"R_{p}", f"$R_{{{p}}}$"), _mean) for p in ("ss", "st", "ts")),
    ("tau_int", Cell("τ_int", r"$\tau_\mathrm{int}$"), _mean),
]
_FACTORS: list[Column] = [
    ("u_s_in", Cell("u_s in", "$u_s$ in"), _given),
    ("u_s", Cell("u_s", "$u_s$"), _mean),
    ("u_t_in", Cell("u_t in", "$u_t$ in"), _given),
    ("u_t", Cell("u_t", "$u_t$"), _mean),
    ("self_consistent", "consistent", _yes_or_no),
    ("beta0", Cell("β0", r"$\beta_0$"), _mean),
    ("chi0", Cell("χ0", r"$\chi_0$"), _mean),
]
_LINKS: list[Column] = [("link_s", "spatial link", _mean), ("link_t", "temporal link", _mean)]
_GRIBOV: list[Column] = [(f"gribov_shift_{d}", f"Gribov shift {d}", _mean) for d in "st"]


def _table(title: str, rows: list[Row], columns: list[Column], *notes: str) -> Table:
    """Only the columns that some row fills."""
    shown = [
        column
        for column in _COUPLINGS + columns
        if column[2] is _tunnellings or any(row.get(column[0]) is not None for row in rows)
    ]
    cells = [[show(row, key) for key, _, show in shown] for row in rows]
    return Table(title, [heading for _, heading, _ in shown], cells, notes)


def tables(result: Result) -> list[Table]:
    rows, card = plain(result.details["steps"] + result.rows), result.card
    rows.sort(key=lambda row: (row["chi"], row["beta"], -(row["step"] or 0)))
    action, lattice = card["action"], card["lattice"]
    setting = (
        f"{action['name']}, SU({action['colours']}), {'×'.join(map(str, lattice['size']))}, "
        f"twist {lattice['twist']}, {card['evolve']['algorithm']}"
    )
    found = [
        _table(
            f"Wilson loops: {setting}",
            rows,
            _LOOPS,
            "Loops are normalised to 1; β = 2N/g² and χ are rescaled; τ_int is in measurements.",
        )
    ]
    if any(row[key] is not None for row in rows for key in ("u_s", "u_s_in")):
        by_plaquette = action["tadpole"] == "plaquette"
        source = "the plaquettes" if by_plaquette else "the Landau mean links"
        columns = _FACTORS + _LINKS * by_plaquette + _GRIBOV
        found.append(_table(f"Tadpole factors, in the action and from {source}", rows, columns))
    lines: list[Column] = [
        (key, Cell(f"Re P_{line[1]}", f"Re $P_{{{line[1]}}}$"), _mean)
        for key in rows[0]
        if (line := re.fullmatch(r"polyakov_(\w+)_re", key))
    ]
    health: list[Column] = [
        *lines,
        *[("tunnellings", "tunnellings", _tunnellings)] * bool(lines),
        ("gauge_iterations", "gauge iterations", lambda row, key: formatted(row[key], ".0f")),
        ("step_bias", "step bias of P_ss", lambda row, key: formatted(row[key], ".0e")),
        ("unitarity_drift", "unitarity drift", lambda row, key: formatted(row[key], ".0e")),
    ]
    return [*found, _table("State of the chains", rows, health)]
