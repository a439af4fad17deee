"""What the count of one app's month starts from."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from accounts.models import App
from common.databases.sql import Sql
from common.databases.workspace import Workspace, open_workspace
from common.dates import month_end
from plans.models import Meter
from usage.metering.progress import CountProgress
from usage.models import BalanceFile, ReportedFigure
from usage.storage.cache_files import CannotFoldError
from usage.storage.duplicates import StoredMonth
from usage.storage.local_files import local_path
from usage.storage.new_events import NewEventFinder


@dataclass(frozen=True)
class MonthInputs:
    """All that a count needs from the database. With these, it can run without holding a lock."""

    app: App
    month: date
    meters: Sequence[Meter]
    stored: StoredMonth
    reported: Sequence[ReportedFigure]
    # The balance file of the last month counted before this: stored, or only on this machine.
    carried_in: BalanceFile | Path | None

    @classmethod
    def fetch(cls, app: App, month: date, meters: Sequence[Meter]) -> "MonthInputs":
        reported = list(app.reported_figures.filter(month=month))
        carried_in = None
        if any(meter.kind == Meter.Kind.BALANCE for meter in meters):
            last = app.balance_files.filter(month__lt=month).order_by("month").last()
            carried_in = last if last and last.path else None
        return cls(app, month, meters, StoredMonth.fetch(app.pk, month), reported, carried_in)

    @classmethod
    def without_events(
        cls, app: App, month: date, meter: Meter, reported: Sequence[ReportedFigure]
    ) -> "MonthInputs":
        """For working out figures from a stored tally."""
        return cls(app, month, [meter], StoredMonth(app.pk, month, [], []), reported, None)

    @property
    def month_length(self) -> int:
        return month_end(self.month).day

    @property
    def channel_reports(self) -> list[ReportedFigure]:
        return [figure for figure in self.reported if figure.meter_id is None]

    def totals(self, meter: Meter) -> list[ReportedFigure]:
        return [figure for figure in self.reported if figure.meter_id == meter.pk]

    @contextmanager
    def load(self, progress: CountProgress | None = None) -> Iterator["LoadedMonth"]:
        """Opens in DuckDB the events that `progress` has not folded in, and so by default all.

        Duplicates are left out. Afterwards, `progress` stands for all the month's files.
        """
        progress = progress or CountProgress()
        old, new = progress.split(self.stored)
        with open_workspace() as workspace:
            finder = NewEventFinder(workspace, old, new, progress.files)
            change = finder.find()
            if change.displaced_count:
                raise CannotFoldError("An earlier copy has displaced an event that was counted.")
            yield LoadedMonth(self, workspace, change.added, progress)
            if progress.files.is_kept:
                finder.update_index()
        progress.advance_to(self.stored, change.added_count)
        # A file may have been changed after it was checked, and before it was read.
        finder.check_files_read()
        progress.files.check_files_read()
        if isinstance(self.carried_in, BalanceFile):
            local_path(self.carried_in.path, self.carried_in.checksum)


@dataclass(frozen=True)
class LoadedMonth:
    """An app's month, ready to be queried."""

    inputs: MonthInputs
    workspace: Workspace
    events: Sql  # The name of a table with a row per event that is not folded in yet.
    progress: CountProgress
    # Further tables that a kind of meter has made, so that its other meters can use them too.
    shared_tables: dict[str, Sql] = field(default_factory=dict)

    def keep(self, name: str, table: Sql) -> None:
        """Leaves a table for the month's next count, if anything is to be left for it."""
        if self.progress.files.is_kept:
            self.progress.files.replace(self.workspace, name, Sql("FROM $table", table=table))

    def with_earlier(self, name: str) -> Sql:
        """Put after a query, it adds the rows that the month's last count left under this name."""
        earlier = self.progress.files.read(name)
        return Sql("UNION ALL BY NAME FROM $rows", rows=earlier) if earlier else Sql("")
