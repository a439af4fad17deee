"""Counting again from the stored events, and comparing. It changes nothing."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
from django.core.files.storage import default_storage
from django.db import transaction

from accounts.models import App, Organization
from common.dates import add_months
from common.errors import Refusal, first_line
from common.workspace import scratch_folder
from operations.parquet_check import damage_to
from usage.metering import engine
from usage.metering.recount import contracted_meters
from usage.metering.recount_requests import known_months, stale_months
from usage.metering.sums import sums_of
from usage.models import Attempt, DailyUsage, UsageSum
from usage.storage.local_files import forget_downloads, local_path

UNREADABLE = (OSError, duckdb.Error, Refusal)


@dataclass(frozen=True)
class Problem:
    app: App
    month: date
    text: str
    is_in_events: bool = False  # Counting again cannot mend it.

    def __str__(self) -> str:
        return f"{self.app.organization}, {self.app}, {self.month:%Y-%m}: {self.text}"


@dataclass(frozen=True)
class StoredCount:
    inputs: engine.Inputs
    days: dict[int, list[int]]  # By meter.
    balance: str
    is_waiting: bool
    error: str


@dataclass
class Verification:
    compared: int = 0
    waiting: int = 0
    problems: list[Problem] = field(default_factory=list)
    lost: set[str] = field(default_factory=set)  # Files that are missing or damaged.

    def check(self, organization: Organization) -> None:
        for app in organization.apps.select_related("organization"):
            with TemporaryDirectory(dir=scratch_folder()) as folder:
                for stored in _snapshot(app):
                    self.problems += self._check_month(stored, Path(folder))
        self.problems += _check_sums(organization)

    def _check_month(self, stored: StoredCount, folder: Path) -> Iterator[Problem]:
        inputs, app, month = stored.inputs, stored.inputs.app, stored.inputs.month
        faults = [f for file in inputs.stored.files if (f := self._fault_in(file.path, file.rows))]
        yield from (Problem(app, month, fault, is_in_events=True) for fault in faults)
        if stored.balance and (fault := self._fault_in(stored.balance, None)):
            yield Problem(app, month, fault)
        if stored.error and not faults:
            yield Problem(app, month, f"Counting it fails: {stored.error}")
        self.waiting += stored.is_waiting
        # Balances are carried from this recount's own last month, unless that could not be read.
        own = folder / f"{add_months(month, -1)}.parquet"
        inputs = replace(inputs, carried=own) if own.exists() else inputs
        if faults or stored.is_waiting:
            return
        if needed := self.lost & {inputs.carried, *(f.path for f in inputs.stored.files_before)}:
            yield Problem(app, month, f"It cannot be counted without {min(needed)}.")
            return
        try:
            counted = engine.count(inputs, lambda f: str(f.rename(folder / f"{month}.parquet")))
        except UNREADABLE as error:
            yield Problem(app, month, f"It cannot be counted: {first_line(error)}")
            return
        self.compared += 1
        for meter in inputs.meters:
            was, now = stored.days.get(meter.pk, []), counted.days.get(meter, [])
            if was != now and (any(was) or any(now)):
                how = f"{sum(now):,}" if sum(was) != sum(now) else "that on other days"
                yield Problem(app, month, f"{meter} is {sum(was):,}, but the events give {how}.")

    def _fault_in(self, name: str, rows: int | None) -> str | None:
        forget_downloads([name])
        fault = damage_to(local_path(name), rows) if default_storage.exists(name) else "is missing."
        if fault:
            forget_downloads([name])
            self.lost.add(name)
        return fault and f"{name} {fault}"


@transaction.atomic
def _snapshot(app: App) -> list[StoredCount]:
    Organization.lock([app.organization_id])
    app.refresh_from_db()
    meters, waiting = list(contracted_meters(app.organization_id)), stale_months(app=app)
    balances = dict(app.balances.values_list("month", "path"))
    errors = dict(Attempt.objects.filter(app=app).values_list("month", "error"))
    return [
        StoredCount(
            engine.Inputs.of(app, month, meters),
            dict(app.usage.filter(month=month).values_list("meter", "days")),
            balances.get(month, ""),
            (app.pk, month) in waiting,
            errors.get(month, ""),
        )
        for _, month in sorted(known_months(app=app))
    ]


@transaction.atomic
def _check_sums(organization: Organization) -> list[Problem]:
    Organization.lock([organization.pk])
    usage = DailyUsage.objects.filter(app__organization=organization)
    kept, made = (
        {(s.meter_id, s.month): (s.days, s.by_app) for s in sums}
        for sums in (UsageSum.objects.filter(organization=organization), sums_of(0, usage))
    )
    months = {key[1] for key in kept.keys() | made.keys() if kept.get(key) != made.get(key)}
    said = "The organization's total is not the sum of its apps."
    return [
        Problem(app, month, said) for month in sorted(months) for app in organization.apps.all()[:1]
    ]
