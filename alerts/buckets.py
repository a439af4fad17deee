"""Which buckets can raise alerts: those that are still open, and those that were just revised."""

from collections.abc import Collection, Iterator
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from alerts.models import OLDEST_BUCKET, Alert
from common.dates import month_of
from contracts.models import Contract
from plans.models import Bucket
from usage.metering.finality import final_on
from usage.reporting.organization_usage import OrganizationUsage
from usage.reporting.rows import ReportRow

REVISION_IS_NEWS_FOR = timedelta(days=7)


class WatchedBucket(NamedTuple):
    contract: Contract
    rows: list[ReportRow]
    row: ReportRow  # As of today, or of the bucket's last day.
    is_open: bool  # It is running, or has ended but is not final.

    def is_subject_of(self, alert: Alert) -> bool:
        """A monthly bucket may have begun under the contract before."""
        row = self.row
        if alert.meter_id != row.meter.pk or not (alert.contract and alert.bucket_start):
            return False
        if (alert.contract, alert.bucket_start) == (self.contract, row.bucket.start):
            return True
        is_same_month = month_of(alert.bucket_start) == row.period.month
        return row.is_shared and alert.contract.bucket == Bucket.MONTH and is_same_month

    def was_taken_over_by_late_usage(self, today: date) -> bool:
        """Whether it is over its limit only because of recent revisions."""
        before = self.row.cumulative
        for row in self.rows:
            recent = [
                revision.previous_usage
                for revision in row.revisions
                if revision.at.date() >= today - REVISION_IS_NEWS_FOR
            ]
            if recent and not row.left_out and not self._is_loaded_history(row, min(recent) == 0):
                before -= row.usage - min(recent)
        return self.row.is_over and not self.row.standing.with_cumulative(before).is_over

    def _is_loaded_history(self, row: ReportRow, was_empty: bool) -> bool:
        """History may come in several files, of which all but the first count as revisions.

        So a period from before the contract was entered is history, unless its overage is
        invoiced here and it had usage already.
        """
        contract, end = self.contract, row.period.end
        if contract.signed_on and contract.signed_on <= end:
            return False
        return was_empty or not row.step.price or end < contract.first_invoiced_day


def watched_buckets(
    usage: OrganizationUsage, revised_months: Collection[date] = ()
) -> Iterator[WatchedBucket]:
    """Newer contracts come first. Where two share a month, the alert is then the current one's."""
    today = usage.today
    for contract in reversed(usage.signed_contracts):
        is_revised = any(
            month_of(contract.start) <= each <= contract.end for each in revised_months
        )
        is_closed = becomes_final_on(contract, contract.end) < today
        if contract.start > today or (is_closed and not is_revised):
            continue
        for _, group in groupby(usage.rows([contract]), lambda row: (row.meter, row.bucket)):
            rows = list(group)
            span = rows[0].bucket
            if not today - OLDEST_BUCKET <= span.start <= today:
                continue
            is_final = rows[-1].is_final or becomes_final_on(contract, span.end) < today
            is_open = today in span or not is_final
            if is_open or any(map(rows[-1].depends_on, revised_months)):
                day = min(today, span.end)
                row = next(row.on(day) for row in rows if day in row.period)
                yield WatchedBucket(contract, rows, row, is_open)


def becomes_final_on(contract: Contract, day: date) -> date:
    """When this day's month becomes final."""
    return final_on(month_of(day), contract.terms.on(day).plan_copy.adjustment_days)
