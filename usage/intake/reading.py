"""From a table to rows that are ready to commit. Event files are written, but not yet listed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from common.tables.base import Scan, Table
from common.workspace import open_workspace
from usage.intake.bad_rows import BadRows, describe_faults, keep_bad_rows
from usage.intake.event_files import STAGED, Part, write_parts
from usage.intake.figures import read_figures
from usage.intake.layouts import EVENTS
from usage.intake.mapping import map_columns
from usage.intake.options import Options
from usage.intake.owners import Owner, Owners
from usage.intake.progress import Progress
from usage.intake.staging import UNREADABLE, Staging
from usage.intake.warnings import doubts_about, refuse_rereading, restage_if_doubtful, watched
from usage.models import EventFile, ReportedFigure, SourceFile

STREAMED_FROM = 8 * 2**20  # Bytes


@dataclass
class ReadTable:
    source: SourceFile
    rows: list[tuple[Owner, EventFile | ReportedFigure]] = field(default_factory=list)

    @property
    def paths(self) -> list[str]:
        events = [row.path for _, row in self.rows if isinstance(row, EventFile)]
        return [*events, *filter(None, [self.source.rejected_path])]

    def read(
        self, table: Table, options: Options, owners: Owners, now: datetime, progress: Progress
    ) -> None:
        source, mapping = self.source, map_columns(table, options)
        events = mapping.layout is EVENTS
        source.kind = mapping.layout.kind
        source.read_as = mapping.export.title if mapping.export else ""
        source.reading = {
            "columns": mapping.columns,
            "timezone": options.timezone or "UTC",
            "date_order": options.date_order,
        }
        if events and not options.distinct:
            refuse_rereading(source)
        with open_workspace() as workspace:
            staging = Staging(workspace, mapping, options, owners.organizations, now)
            with progress.step(f"Reading {table.name}", workspace):
                parts = _streamed(staging, source) if events else None
                if parts is None:
                    self._stage(staging)
            source.warnings = table.notes + doubts_about(workspace, mapping, options)
            if not events:
                self._take_figures(staging, owners)
                return
            with progress.step(f"Storing {table.name}", workspace):
                self.take(_write(staging, STAGED, source) if parts is None else parts, owners)

    def take(self, parts: Sequence[Part], owners: Owners) -> None:
        days = [day for part in parts for day in part.days]
        self.source.first_day = min(days, default=None)
        self.source.last_day = max(days, default=None)
        self.source.rows = sum(part.file.rows for part in parts)
        for part in parts:
            self.rows.append(part.store(owners))

    def _stage(self, staging: Staging) -> None:
        source = self.source
        source.skipped = staging.stage()
        if source.skipped:
            source.examples, kept_at = describe_faults(staging), keep_bad_rows(staging)
            if not staging.options.skip_bad_rows:
                raise BadRows(source.skipped, source.examples, kept_at)
            source.rejected_path = kept_at
            staging.workspace.run("DELETE FROM staged WHERE fault IS NOT NULL")

    def _take_figures(self, staging: Staging, owners: Owners) -> None:
        source, workspace, mapping = self.source, staging.workspace, staging.mapping
        [(source.rows, source.first_day, source.last_day)] = workspace.run("""
            SELECT count(*), min(coalesce(date, month)), max(coalesce(date, last_day(month)))
            FROM staged
        """)
        figures = read_figures(workspace, mapping.table, mapping.layout, owners, staging.now.date())
        self.rows += [(figure.owner, figure.unsaved) for figure in figures]


def _streamed(staging: Staging, source: SourceFile) -> list[Part] | None:
    """Writes a large file straight to Parquet. None if it must be staged, to find its bad rows."""
    mapping = staging.mapping
    if mapping.table.size < STREAMED_FROM or "event" in mapping.given.keys() & mapping.columns:
        return None
    try:
        if not (rows := staging.stream()):
            return None
        parts = _write(staging, watched(staging.workspace, mapping, rows), source)
    except UNREADABLE:
        return None
    for name in ("organization", "app"):
        if staging.refused_names(name, {getattr(part, name) for part in parts}):
            return None
    restage_if_doubtful(staging.workspace, [part.path for part in parts])
    return parts


def _write(staging: Staging, rows: Scan, source: SourceFile) -> list[Part]:
    mapping = staging.mapping
    fields = mapping.mentioned
    fields |= {"properties"} if mapping.properties else set()
    fields |= {"never_a_copy"} if staging.options.distinct else set()
    owner = {
        name: mapping.given[name] for name in ("organization", "app") if name not in mapping.columns
    }
    return write_parts(staging.workspace, rows, source, fields, owner)
