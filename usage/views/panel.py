"""One allowance's usage, as the address selects it: `meter`, `year`, `by`, `period`, `month`."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.http import QueryDict
from django.urls import reverse
from django.utils.http import urlencode

from billing.charges import Cost, expected_cost, overage_cost
from common.dates import DAY, month_end
from contracts.models import Contract
from contracts.periods import Span
from plans.models import PIPELINE_METERS
from usage.metering.finality import final_on
from usage.reporting.forecast import Forecast, live_forecast
from usage.reporting.organization_usage import Account, buckets_holding
from usage.reporting.pipelines import Pipeline, pipelines
from usage.reporting.report import Row
from usage.views.charts import usage_chart
from usage.views.table_rows import table_lines


@dataclass(frozen=True)
class Year:
    key: str
    label: str
    rows: list[Row]


@dataclass(frozen=True)
class Standing:
    """Where the latest bucket stands: the tiles above the chart."""

    row: Row
    running: bool
    ends_on: date
    resets_on: date | None
    passed_limit_on: date | None
    cost: Cost | None

    @property
    def remaining(self) -> int:
        return self.row.limit - self.row.cumulative


class UsagePanel:
    def __init__(
        self, account: Account, contract: Contract, query: QueryDict, *, whole_by_default: bool
    ) -> None:
        self.today, self.contract, self.terms = account.today, contract, contract.terms
        allowance = self.terms.allowance(query.get("meter", "")) or self.terms.allowances[0]
        self.allowance, self.meter = allowance, allowance.meter
        self.by_app = query.get("by") == "app"
        self.open_period, self.month = (
            query.get("period"),
            query.get("month") or query.get("period", "")[:7],
        )
        self.organization, self.query = account.organization, query

        every = account.rows([contract], self.meter.code)
        self.years = _years(contract.span, every)
        usual = self.years[-1] if whole_by_default else self._running_year()
        self.year = next((year for year in self.years if year.key == query.get("year")), usual)
        self.selected = self.year.rows
        self.rows = account.begun(self.selected)

    @property
    def shows_cumulative(self) -> bool:
        return self.terms.is_annual or any(row.shared for row in self.rows)

    @property
    def chart(self) -> dict[str, Any]:
        annual = self.terms.is_annual
        return usage_chart(
            self.selected, self.today, annual=annual, by_app=self.by_app, forecast=self.forecast
        )

    @property
    def lines(self) -> list[dict[str, object]]:
        return list(table_lines(self.rows, self.open_period))

    @property
    def opening_link(self) -> str:
        """This and the next are followed by a period's first day."""
        kept = {
            name: str(self.query[name]) for name in self.query if name not in ("period", "details")
        }
        return f"?{urlencode(kept | {'period': ''})}"

    @property
    def explaining_link(self) -> str:
        which = {"contract": self.contract.reference, "meter": self.meter.code, "period": ""}
        return reverse("usage:explain", args=[self.organization.slug], query=which)

    @cached_property
    def forecast(self) -> Forecast | None:
        running = buckets_holding(self.selected, self.today)
        return live_forecast(running[0], self.today) if running else None

    @property
    def expected_cost(self) -> Decimal | None:
        if not (self.forecast and self.forecast.overage):
            return None
        first = buckets_holding(self.selected, self.today)[0][0]
        return expected_cost(self.terms, first, self.forecast.overage)

    @cached_property
    def standing(self) -> Standing | None:
        row = self.rows[-1]
        if self.today not in row.bucket and (row.shared or self.rows[0].bucket != row.bucket):
            return None  # One past bucket's figures would pass for the whole chart's.
        bucket = [other for other in self.rows if other.bucket == row.bucket]
        end = row.bucket.end
        return Standing(
            row,
            running=self.today in row.bucket,
            ends_on=end,
            resets_on=end + DAY if end < self.contract.end else None,
            passed_limit_on=next((day for other in bucket if (day := other.passed_limit_on)), None),
            cost=overage_cost(self.contract, bucket),
        )

    @property
    def open_until(self) -> tuple[date, date] | None:
        """The earliest month that is still open, and the day it becomes final."""
        for row in self.rows:
            final = final_on(row.period.month, self.contract.adjustment_days)
            if not row.final and final >= self.today:
                return row.period.month, final
        return None

    @property
    def pipeline_months(self) -> list[date]:
        months = (
            {row.period.month for row in self.rows} if self.meter.code == PIPELINE_METERS[0] else ()
        )
        return sorted(months, reverse=True)

    @property
    def pipeline_month(self) -> date:
        months = self.pipeline_months
        return next((month for month in months if f"{month:%Y-%m}" == self.month), months[0])

    @property
    def pipelines(self) -> list[Pipeline]:
        return pipelines(self.organization, self.pipeline_month)

    def _running_year(self) -> Year:
        return next(year for year in self.years if self.today <= year.rows[-1].period.end)


def _years(span: Span, rows: list[Row]) -> list[Year]:
    """Each contract year, with the periods that start in it; then, if several, all together."""
    years = []
    for number, year in enumerate(span.years(), start=1):
        if within := [row for row in rows if row.period.start in year]:
            first, last = within[0].period.start, within[-1].period.end
            calendar = (first.month, first.day) == (1, 1) and last == month_end(
                first.replace(month=12)
            )
            dates = str(first.year) if calendar else f"{first:%b %Y} – {last:%b %Y}"
            years.append(Year(str(number), f"Year {number}: {dates}", within))
    return [*years, Year("all", "All years", rows)] if len(years) > 1 else years
