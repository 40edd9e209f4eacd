"""One field, from its file to its row. All ranks of its share must call.

A finished field leaves a record, keyed on its content, the settings and the code, so that a run
resumes where it stopped.
"""

import hashlib
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from tadcli.card.sections.simulation import GaugefixSection
from tadcli.errors import ConvergenceError, DamagedFileError, InputError
from tadcli.gauge.landau import FixedGauge, LandauGauge, best_of
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.lattice.matrix_field import stream
from tadcli.observables.link import centre_rotation, chosen_centre, gribov_shifts
from tadcli.observables.loops import PLAQUETTES, LoopMeter
from tadcli.observables.polyakov import PolyakovMeter, line_columns
from tadcli.runtime.fingerprint import source_fingerprint
from tadcli.stages.common.job import Job
from tadcli.stages.gaugefix.sources import Source
from tadcli.storage.fields import FieldFile, open_field, write_field
from tadcli.storage.records import RecordStore
from tadcli.storage.results import Row
from tadcli.theory.twist import Twist


class FieldOutcome(NamedTuple):
    """A field has either a row or a `failure`."""

    row: Row
    warnings: list[str]
    failure: str | None = None


def _code_version() -> str:
    """Covers the readers too, whose verdict on a file is part of its record."""
    return source_fingerprint("gauge", "lattice", "storage/fields", "stages/gaugefix")


def _loaded(file: FieldFile, job: Job) -> GaugeField:
    twist = Twist(file.info.twist, file.info.colours)
    try:
        field = GaugeField(Layout(file.info.size, twist, (1, 1, 1, 1), job.ranks, job.threads))
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    job.ranks.together(lambda: field.load(file.timeslice))
    # A single-precision field is unitary only to 1e-7.
    field.reunitarise()
    return field


def _gribov_columns(copies: list[FixedGauge], best: FixedGauge) -> Row:
    """The shift is from the maximum that the field's own gauge leads to."""
    links = [copy.link for copy in copies if copy.converged]
    shifts = {"gribov_shift": best.link - copies[0].link} | gribov_shifts(copies)
    spread = {"copies": len(links), "gribov_spread": max(links) - min(links)}
    return spread | (shifts if copies[0].converged else dict.fromkeys(shifts))


def _fix(
    file: FieldFile, source: Source, label: str, section: GaugefixSection, job: Job
) -> FieldOutcome:
    warnings = job.ranks.on_root(file.verify)
    field = _loaded(file, job)
    chi = source.chi or file.info.metadata.get("action", {}).get("chi", 1.0)
    plaquettes = LoopMeter(field.layout, PLAQUETTES)(field)
    polyakov = PolyakovMeter(field.layout)
    lines = polyakov(field)
    sectors, rotation = polyakov.sectors(lines), centre_rotation(lines, file.info.colours)

    gauge = LandauGauge(field, chi, section.settings(), pause=job.stop_if_due)
    tries_rotating = any(sectors.values()) and section.centre == "keep"
    rotated = best_of(gauge.fix(rotation, label)) if tries_rotating else None
    centre = chosen_centre(section.centre, gauge, field, label)
    copies = gauge.fix(centre, label)
    best = best_of(copies)
    if not best.converged:
        ran_out = best.iterations == section.max_iterations
        advice = (
            "Raise [gaugefix] max_iterations" if ran_out else "It stalled: loosen the tolerance"
        )
        raise ConvergenceError(
            f"{file.path} did not reach Landau gauge: its residual is {best.residual:.2e} after "
            f"{best.iterations} iterations. It has no row. {advice}."
        )
    if unfinished := sum(not copy.converged for copy in copies):
        warnings.append(f"{file.path}: {unfinished} of its {len(copies)} copies did not converge.")
    row = {
        "chi": chi,
        "plaquette": sum(plaquettes.values()) / 2,
        **plaquettes,
        "link_trace": best.link,
        "u_s": best.u_s,
        "u_t": best.u_t,
        "iterations": best.iterations,
        "residual": best.residual,
        **(_gribov_columns(copies, best) if len(copies) > 1 else {}),
        "centre_sector": " ".join("?" if k is None else str(k) for k in sectors.values()),
        "centre_rotation": " ".join(map(str, centre)),
        "centre_shift": rotated.link - best.link if rotated and rotated.converged else None,
        **line_columns(lines),
    }
    if source.target:
        gauge.apply_to_field()
        fixed = {"gauge": "landau", "functional": section.functional, "chi": chi}
        info = replace(file.info, metadata=file.info.metadata | {"gauge_fixing": fixed})
        stream(partial(write_field, source.target, section.save, info), field)
        row["fixed_file"] = str(source.target)
    return FieldOutcome(row, warnings)


def fix_or_recall(
    source: Source, section: GaugefixSection, job: Job, ignore_checksum: bool
) -> FieldOutcome:
    """From the field's record if that still holds, and else by fixing it."""
    store = RecordStore(job.out / "gaugefix" / "records", _code_version())

    def recall() -> tuple[FieldFile, Row, Row | None]:
        file = open_field(source.path, ignore_checksum, source.expected)
        with source.path.open("rb") as data:
            content = hashlib.file_digest(data, "sha256").hexdigest()
        key = section.model_dump(exclude={"max_iterations"}) | {
            "file": str(source.path),
            "content": content,
            "chi": source.chi,
            "expected": source.expected,
            "ignore_checksum": ignore_checksum,
        }
        try:
            return file, key, store.load(key)
        except DamagedFileError:
            return file, key, None

    try:
        file, key, stored = job.ranks.on_root(recall)
        is_within_limit = stored and stored["row"]["iterations"] <= section.max_iterations
        if (
            stored
            and is_within_limit
            and stored["saved"] == job.ranks.on_root(lambda: _stamp(source))
        ):
            return FieldOutcome(stored["row"], stored["warnings"])
        record = _fix(file, source, key["content"], section, job)
    except (ConvergenceError, DamagedFileError, InputError) as error:
        return FieldOutcome({}, [], str(error))
    # Only if every copy converged is the row the same for any limit on the iterations.
    if record.row.get("copies", 1) == section.copies:
        job.ranks.on_root(lambda: store.save(key, record._asdict() | {"saved": _stamp(source)}))
    return record


def _stamp(source: Source) -> int | None:
    """Tells whether the fixed copy on disk is still the one that a record was made with."""
    return source.target.stat().st_mtime_ns if source.target and source.target.exists() else None
