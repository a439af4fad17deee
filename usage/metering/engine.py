"""Counting one app's month. Once its inputs are gathered, this reads nothing from the database."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import accumulate
from pathlib import Path
from typing import Any

from accounts.models import App
from common.dates import add_months, month_end
from common.workspace import Workspace, open_workspace
from plans.models import PIPELINE_METERS, Meter
from usage.metering import arithmetic, balances, queries
from usage.metering.arithmetic import Days
from usage.models import ReportedFigure
from usage.storage.duplicates import StoredMonth

Kind = Meter.Kind
QUERIES: dict[str, Any] = {
    Kind.SUM: queries.sums,
    Kind.PEAK: queries.peaks,
    Kind.UNIQUE: queries.uniques,
    Kind.BALANCE: queries.uniques,
    Kind.INSTALLS: queries.installs,
}


@dataclass(frozen=True)
class Inputs:
    app: App
    month: date
    meters: Sequence[Meter]
    stored: StoredMonth
    reported: Sequence[ReportedFigure]
    carried: str | Path  # A stored file's name, or a file on this machine.

    @classmethod
    def of(cls, app: App, month: date, meters: Sequence[Meter]) -> "Inputs":
        reported = list(app.reported_figures.filter(month=month))
        before = app.balances.filter(month=add_months(month, -1)).first()
        carried = before.path if before else ""
        return cls(app, month, meters, StoredMonth.of(app.pk, month), reported, carried)

    @property
    def has_balances(self) -> bool:
        return any(meter.kind == Kind.BALANCE for meter in self.meters)

    @property
    def skan_overlap(self) -> bool:
        return (self.app.skan_overlap_since or date.max) <= self.month

    def reads_events(self, meter: Meter) -> bool:
        """An archived app can no longer end its addresses, so they stop counting."""
        return meter.kind != Kind.BALANCE or self.month <= (self.app.archived_on or date.max)

    def totals(self, meter: Meter) -> list[ReportedFigure]:
        return [figure for figure in self.reported if figure.meter_id == meter.pk]

    def channels(self, install_events: list[Any]) -> dict[str, tuple[Days, Days]]:
        reports = [figure for figure in self.reported if figure.meter_id is None]
        length = month_end(self.month).day
        return arithmetic.ad_channels(length, install_events, reports, overlap=self.skan_overlap)

    def spread_to(self, meter: Meter) -> int:
        own = (meter.pk, None) if meter.kind == Kind.INSTALLS else (meter.pk,)
        spread = (f for f in self.reported if f.meter_id in own and f.first_day < f.last_day)
        return max((figure.last_day for figure in spread), default=0)

    def load(self, workspace: Workspace) -> int:
        """Makes the tables that this month's queries read, and returns the number of events."""
        events = self.stored.load(workspace)
        if self.has_balances:
            balances.work_out(workspace, self.month, self.carried)
        return events


@dataclass
class Counted:
    days: dict[Meter, Days] = field(default_factory=dict)  # Lacks a meter that nothing speaks of.
    events: int | None = None
    balance: str | None = None
    pipelines: list[Any] = field(default_factory=list)


def count(inputs: Inputs, keep: Callable[[Path], str]) -> Counted:
    """`keep` is given the file of balances that go into the next month, and returns its name."""
    counted = Counted(balance="" if inputs.has_balances else None)
    from_events = {}
    if inputs.meters and (inputs.stored.files or inputs.carried):
        with open_workspace() as workspace:
            counted.events = inputs.load(workspace)
            for meter in filter(inputs.reads_events, inputs.meters):
                from_events[meter.code] = measure(workspace, meter)
            if from_events.keys() & PIPELINE_METERS:
                counted.pipelines = workspace.run(queries.PIPELINES)
            if inputs.has_balances and (file := balances.carry_on(workspace)):
                counted.balance = keep(file)
    for meter in inputs.meters:
        days = days_of(meter, from_events.get(meter.code, []), inputs)
        if any(days) or inputs.totals(meter):
            counted.days[meter] = days
    return counted


def measure(workspace: Workspace, meter: Meter) -> list[Any]:
    query = queries.Query(meter)
    return workspace.run(QUERIES[meter.kind](query), **query.values)


def days_of(meter: Meter, rows: list[Any], inputs: Inputs) -> Days:
    length, totals = month_end(inputs.month).day, inputs.totals(meter)
    if totals and not meter.is_additive:
        return arithmetic.replace_month(length, totals)
    if meter.kind == Kind.INSTALLS:
        channels = inputs.channels(rows).values()
        each = [arithmetic.channel_days(*pair, overlap=inputs.skan_overlap) for pair in channels]
        days = [sum(channel[day] for channel in each) for day in range(length)]
    else:
        by_day = dict(rows)
        days = [by_day.get(day, 0) for day in range(1, length + 1)]
    if meter.kind == Kind.PEAK:
        return arithmetic.growth(accumulate(days, max))
    return arithmetic.replace_days(days, totals)
