"""From a table to rows that are ready to commit. Event files are written, but not yet listed."""

from dataclasses import dataclass, field
from datetime import datetime

from usage.intake.doubts import doubts_about, refuse_rereading
from usage.intake.events import store_events
from usage.intake.faults import BadRows, describe_faults, keep_bad_rows
from usage.intake.figures import read_figures
from usage.intake.layouts import EVENTS
from usage.intake.mapping import map_columns
from usage.intake.options import Options
from usage.intake.owners import Owner, Owners
from usage.intake.progress import Progress
from usage.intake.staging import Staging
from usage.intake.tables.base import Table
from usage.models import EventFile, ReportedFigure, SourceFile
from usage.store.workspace import open_workspace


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
        source.kind, source.read_as = (
            mapping.layout.kind,
            mapping.export.title if mapping.export else "",
        )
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
                source.skipped = staging.stage()
            if source.skipped:
                source.examples, kept_at = describe_faults(staging), keep_bad_rows(staging)
                if not options.skip_bad_rows:
                    raise BadRows(source.skipped, source.examples, kept_at)
                source.rejected_path = kept_at
                workspace.run("DELETE FROM staged WHERE fault IS NOT NULL")
            starts = "time::DATE" if events else "coalesce(date, month)"
            ends = "time::DATE" if events else "coalesce(date, last_day(month))"
            [(source.rows, source.first_day, source.last_day)] = workspace.run(
                f"SELECT count(*), min({starts}), max({ends}) FROM staged"
            )
            source.warnings = table.notes + doubts_about(workspace, mapping, options)
            if events:
                with progress.step(f"Storing {table.name}", workspace):
                    for row in store_events(workspace, owners, source, distinct=options.distinct):
                        self.rows.append(row)
            else:
                figures = read_figures(workspace, table, mapping.layout, owners, now.date())
                self.rows += [(figure.owner, figure.unsaved) for figure in figures]
