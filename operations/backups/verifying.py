"""Counting every month again from the stored events, and comparing that with the stored figures."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from accounts.locking import locked
from accounts.models import App, Organization
from common.databases.workspace import scratch_folder
from common.errors import Refusal, first_line
from common.formats import number
from operations.backups.parquet_check import describe_damage
from plans.models import Meter
from usage.causes import Cause, CauseCode
from usage.metering.balance_months import missing_balance_months
from usage.metering.counting import CountResult, count
from usage.metering.days import Days
from usage.metering.inputs import MonthInputs
from usage.metering.recount import recount_each
from usage.metering.recount_requests import months_with_any_data, request_recount
from usage.metering.usage_sums import build_usage_sums
from usage.models import AppMonth, BalanceFile, CountAttempt, DailyUsage, EventFile, UsageSum
from usage.storage.checksums import DamagedFile
from usage.storage.files import SavedFile
from usage.storage.local_files import forget_downloads, local_path


@dataclass(frozen=True)
class Problem:
    app: App
    month: date
    text: str
    is_lost_events: bool = False  # An event file is missing or damaged, which no count can mend.

    def __str__(self) -> str:
        return f"{self.app.organization}, {self.app}, {self.month:%Y-%m}: {self.text}"


@dataclass(frozen=True)
class StoredCount:
    """What the database holds about one app's month."""

    inputs: MonthInputs
    month_before: date | None  # The last of the app's months before it. A balance may skip some.
    days: dict[int, Days]  # By the meter's id.
    balance_file: BalanceFile | None
    is_waiting: bool  # It has a recount request, so its figures are known to be out of date.
    error: str  # Why its last count failed, if it did.


@dataclass
class Verification:
    """Collects what `check` finds. Checking changes nothing."""

    months_compared: int = 0
    months_waiting: int = 0
    problems: list[Problem] = field(default_factory=list)
    lost_files: set[str] = field(default_factory=set)  # The names of missing or damaged files.

    @property
    def apps_with_lost_events(self) -> set[App]:
        return {problem.app for problem in self.problems if problem.is_lost_events}

    @property
    def mendable_months(self) -> set[AppMonth]:
        """The months with a problem, except those of apps that would be counted too low."""
        left_alone = self.apps_with_lost_events
        return {
            AppMonth(problem.app.pk, problem.month)
            for problem in self.problems
            if problem.app not in left_alone
        }

    def check(self, organization: Organization) -> None:
        for app in organization.apps.select_related("organization"):
            with TemporaryDirectory(dir=scratch_folder()) as balances_folder:
                for stored in _stored_counts(app):
                    self._check_month(stored, Path(balances_folder))
        self._check_usage_sums(organization)

    def _check_month(self, stored: StoredCount, balances_folder: Path) -> None:
        inputs = stored.inputs
        events_are_whole = self._check_event_files(inputs)
        if stored.balance_file and (damage := self._check_file(stored.balance_file, None)):
            self._report(inputs, damage)
        if stored.error and events_are_whole:
            self._report(inputs, f"Counting it fails: {stored.error}")
        if stored.is_waiting:
            self.months_waiting += 1
        elif events_are_whole and (result := self._count_again(stored, balances_folder)):
            self.months_compared += 1
            self._compare(stored, result)

    def _check_event_files(self, inputs: MonthInputs) -> bool:
        """Returns whether all of the month's event files are whole."""
        are_whole = True
        for file in inputs.stored.files:
            if damage := self._check_file(file, file.rows):
                self._report(inputs, damage, is_lost_events=True)
                are_whole = False
        return are_whole

    def _check_file(self, file: EventFile | BalanceFile, expected_rows: int | None) -> str | None:
        """Returns a sentence about what is wrong with a stored file, if anything is."""
        name = file.path
        forget_downloads([name])  # It is the file in storage that must be checked.
        try:
            damage = describe_damage(local_path(name, ""), expected_rows, file.checksum)
        except DamagedFile:
            damage = "is missing."
        if damage is None:
            return None
        forget_downloads([name])
        self.lost_files.add(name)
        return f"{name} {damage}"

    def _count_again(self, stored: StoredCount, balances_folder: Path) -> CountResult | None:
        """Counts a month without storing the result. If it cannot, it reports why.

        A stored balance file may be wrong too. So each month starts from the balances that this
        check made for the month before, whenever that month could be counted.
        """
        inputs = stored.inputs

        def keep_balances(file: Path) -> SavedFile:
            return SavedFile(str(file.rename(balances_folder / f"{inputs.month}.parquet")), "")

        own_balances = balances_folder / f"{stored.month_before}.parquet"
        if own_balances.exists():
            inputs = replace(inputs, carried_in=own_balances)

        needed = {str(inputs.carried_in), *(file.path for file in inputs.stored.previous_files)}
        if lost := needed & self.lost_files:
            self._report(inputs, f"It cannot be counted without {min(lost)}.")
            return None
        try:
            return count(inputs, keep_balances)
        except (OSError, duckdb.Error, Refusal) as error:
            self._report(inputs, f"It cannot be counted: {first_line(error)}")
            return None

    def _compare(self, stored: StoredCount, result: CountResult) -> None:
        for meter in stored.inputs.meters:
            old_days = stored.days.get(meter.pk, [])
            new_days = result.days.get(meter, [])
            both_are_zero = not any(old_days) and not any(new_days)
            if old_days == new_days or both_are_zero:
                continue
            old_figure, new_figure = sum(old_days), sum(new_days)
            found = "that on other days" if old_figure == new_figure else number(new_figure)
            self._report(
                stored.inputs, f"{meter} is {number(old_figure)}, but the events give {found}."
            )

    def _check_usage_sums(self, organization: Organization) -> None:
        with locked(organization):
            usage = DailyUsage.objects.for_organization(organization)
            expected = _by_meter_and_month(build_usage_sums(organization.pk, usage))
            stored = _by_meter_and_month(organization.usage_sums.all())
            # Counting any one app's month again also adds up that month's sums again.
            app = organization.apps.first()
        if app is None:
            return
        wrong_months = {
            month
            for meter_id, month in stored.keys() | expected.keys()
            if stored.get((meter_id, month)) != expected.get((meter_id, month))
        }
        for month in sorted(wrong_months):
            text = "The organization's total is not the sum of its apps."
            self.problems.append(Problem(app, month, text))

    def _report(self, inputs: MonthInputs, text: str, is_lost_events: bool = False) -> None:
        self.problems.append(Problem(inputs.app, inputs.month, text, is_lost_events))


def mend_months(app_months: set[AppMonth]) -> None:
    """Counts these months again, and stores the results."""
    apps = App.objects.filter(pk__in={app_id for app_id, _ in app_months})
    with locked(*apps.organization_ids()):
        requested = request_recount(app_months, Cause(CauseCode.VERIFY))
    uncounted = recount_each(sorted(requested))
    if uncounted:
        raise Refusal("verify_mend_failed")


def _stored_counts(app: App) -> list[StoredCount]:
    """Reads all of an app's months under the lock, so that figures and inputs belong together."""
    with locked(app.organization_id):
        app.refresh_from_db()
        meters = list(Meter.objects.contracted_by(app.organization_id))
        waiting_months = set(app.recount_requests.values_list("month", flat=True))
        balance_files = {file.month: file for file in app.balance_files.exclude(path="")}
        errors = dict(CountAttempt.objects.filter(app=app).values_list("month", "error"))
        missing = missing_balance_months(App.objects.filter(pk=app.pk))
        months = sorted(month for _, month in months_with_any_data(app=app) | missing)
        return [
            StoredCount(
                inputs=MonthInputs.fetch(app, month, meters),
                month_before=month_before,
                days=dict(app.usage.filter(month=month).values_list("meter", "days")),
                balance_file=balance_files.get(month),
                is_waiting=month in waiting_months,
                error=errors.get(month, ""),
            )
            for month_before, month in zip([None, *months], months, strict=False)
        ]


def _by_meter_and_month(sums: Iterable[UsageSum]) -> dict[tuple[int, date], tuple[Any, Any]]:
    return {(each.meter_id, each.month): (each.days, each.by_app) for each in sums}
