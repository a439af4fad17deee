"""Usage as CSV rows. Programs read these columns, so they keep their names and their order."""

from collections.abc import Iterable, Sequence
from datetime import date

from common.downloads.csv_export import CsvRows
from common.quantities import plain
from contracts.summary import ContractSummary
from usage.reporting.contract_usage import AllowanceUsage
from usage.reporting.forecast import Forecast, forecast, live_forecast
from usage.reporting.organization_usage import OrganizationUsage, buckets_holding
from usage.reporting.rows import ReportRow
from usage.reporting.running_days import RunningDay

PERIOD_COLUMNS = ("contract_id", "meter", "period_start", "period_end")
FORECAST_COLUMNS = ("as_of", "contract_id", "meter", "bucket_end", "expected", "low", "high")


def usage_table(rows: Iterable[ReportRow]) -> CsvRows:
    yield *PERIOD_COLUMNS, "usage", "cumulative", "limit", "overage", "new_overage", "status"
    for row in rows:
        figures = (row.usage, row.cumulative, row.limit, row.overage, row.new_overage)
        yield *_period_cells(row), *map(plain, figures), row.status


def usage_by_app_table(rows: Iterable[ReportRow]) -> CsvRows:
    yield *PERIOD_COLUMNS, "app", "usage"
    for row in rows:
        for app, usage in row.by_app:
            yield *_period_cells(row), app.name, plain(usage)


def usage_by_day_table(rows: Iterable[ReportRow], today: date) -> CsvRows:
    yield "contract_id", "meter", "date", "usage"
    for row in rows:
        for day, usage in row.by_day:
            if day <= today or usage:
                yield row.reference, row.meter.code, day, plain(usage)


def running_days_table(row: ReportRow, days: Iterable[RunningDay]) -> CsvRows:
    """`row` is any row of the running bucket."""
    yield (
        *("contract_id", "meter", "date", "usage", "cumulative", "limit", "overage"),
        *("expected", "low", "high", "cumulative_before"),
    )
    for each in days:
        ahead = each.forecast
        figures = (
            *(each.usage, each.so_far, each.limit, None if each.usage is None else each.overage),
            *((ahead.expected, ahead.low, ahead.high) if ahead else (None, None, None)),
            each.so_far_before,
        )
        cells = (None if figure is None else plain(figure) for figure in figures)
        yield row.reference, row.meter.code, each.day, *cells


def contracts_table(
    listed: Iterable[tuple[ContractSummary, Sequence[AllowanceUsage]]],
) -> CsvRows:
    """The list in Usage History, with a row for each allowance."""
    yield (
        *("contract_id", "status", "start", "end", "plan", "bucket", "meter", "limit"),
        *("usage", "overage", "highest_percent_used"),
    )
    for summary, used in listed:
        contract, plan = summary.contract, summary.in_force.plan.code
        cells = (contract.reference, summary.status, contract.start, contract.end, plan)
        limits = {limit.meter: limit.now for limit in summary.limits}
        figures = {
            each.meter: (plain(each.usage), plain(each.overage), each.fullest.percent_used)
            for each in used
        }
        for meter in contract.terms.meters:
            own = figures.get(meter, (None, None, None))
            yield *cells, contract.bucket, meter.code, limits.get(meter), *own


def live_forecasts_table(usage: OrganizationUsage) -> CsvRows:
    """The forecasts that the Current Plan page shows now."""
    yield FORECAST_COLUMNS
    for bucket in usage.running_buckets():
        yield _forecast_cells(bucket[0], live_forecast(bucket, usage.today), usage.today)


def past_forecasts_table(usage: OrganizationUsage, dates: Sequence[date]) -> CsvRows:
    """The forecasts as they would have been at the end of each of these days."""
    yield FORECAST_COLUMNS
    rows = usage.rows(usage.signed_contracts)
    for day in dates:
        for bucket in buckets_holding(rows, day):
            yield _forecast_cells(bucket[0], forecast(bucket, day), day)


def _period_cells(row: ReportRow) -> tuple[object, ...]:
    return row.reference, row.meter.code, row.period.start, row.period.end


def _forecast_cells(row: ReportRow, result: Forecast | None, day: date) -> tuple[object, ...]:
    bucket = (row.reference, row.meter.code, row.bucket.end)
    if result is None:
        return day, *bucket, None, None, None
    end = result.end
    return result.as_of, *bucket, *map(plain, (end.expected, end.low, end.high))
