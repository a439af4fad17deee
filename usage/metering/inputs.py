"""What the count of one app's month starts from."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from accounts.models import App
from common.dates import add_months, month_end
from common.sql import Sql
from common.workspace import Workspace, open_workspace
from plans.models import Meter
from usage.models import BalanceFile, ReportedFigure
from usage.storage.duplicates import StoredMonth
from usage.storage.local_files import local_path


@dataclass(frozen=True)
class MonthInputs:
    """All that a count needs from the database. With these, it can run without holding a lock."""

    app: App
    month: date
    meters: Sequence[Meter]
    stored: StoredMonth
    reported: Sequence[ReportedFigure]
    # The previous month's balance file: a stored one, or one that is only on this machine.
    carried_in: BalanceFile | Path | None

    @classmethod
    def fetch(cls, app: App, month: date, meters: Sequence[Meter]) -> "MonthInputs":
        reported = list(app.reported_figures.filter(month=month))
        carried_in = app.balance_files.filter(month=add_months(month, -1)).exclude(path="").first()
        return cls(app, month, meters, StoredMonth.fetch(app.pk, month), reported, carried_in)

    @property
    def month_length(self) -> int:
        return month_end(self.month).day

    @property
    def channel_reports(self) -> list[ReportedFigure]:
        return [figure for figure in self.reported if figure.meter_id is None]

    def totals(self, meter: Meter) -> list[ReportedFigure]:
        return [figure for figure in self.reported if figure.meter_id == meter.pk]

    @contextmanager
    def load(self) -> Iterator["LoadedMonth"]:
        """Opens the month's events in DuckDB, with duplicates left out."""
        with open_workspace() as workspace:
            events = self.stored.distinct_events(workspace)
            yield LoadedMonth(self, workspace, events.table, events.size)
        # A file may have been changed after it was checked, and before it was read.
        self.stored.check_files()
        if isinstance(self.carried_in, BalanceFile):
            local_path(self.carried_in.path, self.carried_in.checksum)


@dataclass(frozen=True)
class LoadedMonth:
    """An app's month, ready to be queried."""

    inputs: MonthInputs
    workspace: Workspace
    events: Sql  # The name of a table with a row per event.
    event_count: int
    # Further tables that a kind of meter has made, so that its other meters can use them too.
    shared_tables: dict[str, Sql] = field(default_factory=dict)
