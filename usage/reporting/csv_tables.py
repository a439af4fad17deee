"""Usage as tables. Programs read these columns, so they keep their names and order."""

from collections.abc import Iterable, Sequence
from datetime import date

from common.csv_export import Rows
from common.dates import DAY
from contracts.models import Status
from usage.reporting.forecast import forecast, live_forecast
from usage.reporting.organization_usage import Account, buckets_holding
from usage.reporting.report import Row

KEY = ("contract_id", "meter", "period_start", "period_end")


def usage_table(rows: Iterable[Row], *, by_app: bool) -> Rows:
    if by_app:
        yield (*KEY, "app", "usage")
        for row in rows:
            yield from ((*_key(row), app.name, usage) for app, usage in row.by_app)
    else:
        yield (*KEY, "usage", "cumulative", "limit", "overage", "new_overage", "status")
        for row in rows:
            figures = (row.usage, row.cumulative, row.limit, row.overage, row.new_overage)
            yield (*_key(row), *figures, row.status)


def days_table(rows: Iterable[Row], today: date) -> Rows:
    yield "contract_id", "meter", "date", "usage"
    for row in rows:
        for n, usage in enumerate(row.days):
            if (day := row.period.start + n * DAY) <= today or usage:
                yield row.reference, row.meter.code, day, usage


def forecasts_table(account: Account, dates: Sequence[date] | None = None) -> Rows:
    """As of these dates or, with none, as the page has it now."""
    yield "as_of", "contract_id", "meter", "bucket_end", "expected", "low", "high"
    rows = account.rows(account.signed if dates else account.having(Status.CURRENT))
    for day in dates or [account.today]:
        for bucket in buckets_holding(rows, day):
            made = forecast(bucket, day) if dates else live_forecast(bucket, day)
            figures = (made.end.expected, made.end.low, made.end.high) if made else (None,) * 3
            as_of = made.as_of if made else day
            yield as_of, bucket[0].reference, bucket[0].meter.code, bucket[0].bucket.end, *figures


def _key(row: Row) -> tuple[object, ...]:
    return row.reference, row.meter.code, row.period.start, row.period.end
