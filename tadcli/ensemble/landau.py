"""A stored field in Landau gauge: its mean links, its centre sector, and a fixed copy."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from tadcli.ensemble.each_field import FieldTask, LoadedField, Source
from tadcli.errors import ConvergenceError
from tadcli.gauge.landau import FixedGauge, LandauGauge, best_of
from tadcli.gauge.settings import LinkSettings
from tadcli.lattice.matrix_field import stream
from tadcli.observables.link import centre_rotation, chosen_centre, gribov_shifts
from tadcli.observables.loops import PLAQUETTES, LoopMeter
from tadcli.observables.polyakov import PolyakovMeter, line_columns
from tadcli.runtime.workspace import Workspace
from tadcli.storage.fields import FieldInfo, require_writable, write_field
from tadcli.storage.results import Row

# A rise of the mean link that is well above the error of converged gauge fixing.
_REAL_RISE = 1e-6
_STALLED = "It stalled: loosen the tolerance."


class FixedField(NamedTuple):
    chi: float
    plaquettes: dict[str, float]
    #: The maximum that the field's own gauge leads to, then those from random gauges.
    copies: list[FixedGauge]
    lines: dict[str, float]
    sectors: list[int | None]
    #: The sector along each axis that was rotated away.
    centre: list[int]
    #: What the mean link would gain in the trivial sector.
    centre_shift: float | None
    #: The iterations that were allowed, and the most that any sector or copy took.
    limit: int
    longest_climb: int
    #: When the fixed copy was written, in nanoseconds.
    saved_at: int | None

    def row(self) -> Row:
        best = best_of(self.copies)
        return {
            "chi": self.chi,
            "plaquette": sum(self.plaquettes.values()) / 2,
            **self.plaquettes,
            "link_trace": best.link,
            **{name: getattr(best, name) for name in ("u_s", "u_t", "iterations", "residual")},
            **(self._gribov_columns() if len(self.copies) > 1 else {}),
            "centre_sector": " ".join("?" if k is None else str(k) for k in self.sectors),
            "centre_rotation": " ".join(map(str, self.centre)),
            "centre_shift": self.centre_shift,
            **self.lines,
        }

    def _gribov_columns(self) -> Row:
        first, links = self.copies[0], [copy.link for copy in self.copies if copy.converged]
        shifts = {"gribov_shift": best_of(self.copies).link - first.link}
        shifts |= gribov_shifts(self.copies)
        spread = {"copies": len(links), "gribov_spread": max(links) - min(links)}
        return spread | (shifts if first.converged else dict.fromkeys(shifts))


def _saved_at(source: Source) -> int | None:
    return source.target.stat().st_mtime_ns if source.target and source.target.exists() else None


@dataclass(frozen=True)
class LandauFixing(FieldTask[FixedField]):
    """The fixed field is written to its source's target, in the format `save`."""

    settings: LinkSettings
    save: str = "none"

    def identity(self) -> str:
        # `still_holds` judges the limit, so that raising it redoes only the fields that met it.
        return repr(replace(self, settings=replace(self.settings, max_iterations=1)))

    def still_holds(self, value: FixedField, source: Source) -> bool:
        limits = value.limit, self.settings.max_iterations
        has_same_climbs = limits[0] == limits[1] or value.longest_climb < min(limits)
        return has_same_climbs and value.saved_at == _saved_at(source)

    def require_suitable(self, info: FieldInfo) -> None:
        if self.save != "none":
            require_writable(self.save, info)

    def __call__(self, loaded: LoadedField, workspace: Workspace) -> FixedField:
        field, source, label, settings = loaded.field, loaded.source, loaded.digest, self.settings
        plaquettes = LoopMeter(field.layout, PLAQUETTES)(field)
        polyakov = PolyakovMeter(field.layout)
        lines = polyakov(field)
        sectors, rotation = polyakov.sectors(lines), centre_rotation(lines, field.layout.colours)

        gauge = LandauGauge(field, loaded.chi, settings, pause=workspace.stop_if_due)
        tries_rotating = any(sectors.values()) and settings.centre == "keep"
        rotated = best_of(gauge.fix(rotation, label)) if tries_rotating else None
        centre = chosen_centre(settings.centre, gauge, field, label)
        copies = gauge.fix(centre, label)
        best = best_of(copies)
        if not best.converged:
            ran_out = best.iterations == settings.max_iterations
            where = f" in the centre sector {centre}" * (settings.centre == "best")
            raise ConvergenceError(
                f"{source.path} did not reach Landau gauge{where}: its residual is "
                f"{best.residual:.2e} after {best.iterations} iterations. It has no row. "
                + ("Raise [gaugefix] max_iterations." if ran_out else _STALLED)
            )
        if unfinished := sum(not copy.converged for copy in copies):
            loaded.warnings.append(
                f"{source.path}: {unfinished} of its {len(copies)} copies did not converge."
            )
        if source.target:
            gauge.apply_to_field()
            fixed = {"gauge": "landau", "functional": settings.functional, "chi": loaded.chi}
            info = replace(loaded.info, metadata=loaded.info.metadata | {"gauge_fixing": fixed})
            stream(partial(write_field, source.target, self.save, info), field)
        found = FixedField(
            loaded.chi,
            plaquettes,
            copies,
            line_columns(lines),
            list(sectors.values()),
            list(centre),
            rotated.link - best.link if rotated and rotated.converged else None,
            settings.max_iterations,
            gauge.longest_climb,
            workspace.ranks.on_root(lambda: _saved_at(source)),
        )
        if (found.centre_shift or 0) > _REAL_RISE:
            loaded.warnings.append(
                f"{source.path}: the centre sector of its Polyakov loops "
                f"({found.row()['centre_sector']}) lowers the mean link by "
                f"{found.centre_shift:.2g}. "
                "To fix in the best sector, use --set gaugefix.centre=best."
            )
        return found
