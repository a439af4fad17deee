"""The Usage panel of both tabs: one allowance's tiles, chart and table.

The page's query selects what it shows, with `meter`, `year`, `by`, `period`, `month` and `apps`.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

from django.http import QueryDict
from django.urls import reverse
from django.utils.http import urlencode

from billing.overage_costs import OverageCost, app_costs, expected_cost, overage_cost
from common.dates import DAY
from contracts.models import Contract
from contracts.periods import Span
from plans.models import PIPELINES
from portal.app_share_tables import app_share_rows
from portal.charts.days import running_days_chart
from portal.charts.periods import usage_chart
from portal.table_rows import table_rows
from sales.models import LimitRequest
from usage.metering.finality import final_on
from usage.models import Feed
from usage.reporting.app_shares import AppShares, app_shares_key, app_shares_label
from usage.reporting.forecast import Forecast, live_forecast
from usage.reporting.organization_usage import OrganizationUsage
from usage.reporting.pipelines import Pipeline, list_pipelines
from usage.reporting.rows import NEAR_PERCENT, ReportRow, Step
from usage.reporting.running_days import RunningDay, running_days


@dataclass(frozen=True)
class YearChoice:
    """An entry in the menu of contract years."""

    key: str
    label: str
    rows: list[ReportRow]


@dataclass(frozen=True)
class LatestBucket:
    """The bucket whose figures are in the tiles above the chart."""

    rows: list[ReportRow]  # Those of its periods that have begun.
    is_running: bool
    resets_on: date | None  # None for the allowance's last bucket.
    next_raise: Step | None  # Of the limit, later in this bucket.

    @property
    def row(self) -> ReportRow:
        return self.rows[-1]

    @property
    def passed_limit_on(self) -> date | None:
        """When usage passed the limit. None if it has not, or did under the previous contract."""
        for row in reversed(self.rows):
            if row.passed_limit_on:
                return row.passed_limit_on
        return None


class ProvisionalMonth(NamedTuple):
    month: date
    final_on: date


class UsagePanel:
    def __init__(
        self,
        usage: OrganizationUsage,
        contract: Contract,
        query: QueryDict,
        *,
        all_years_by_default: bool,
        with_money: bool = False,
        rows: list[ReportRow] | None = None,
    ) -> None:
        """`rows` may be given if they have been worked out already, for any set of contracts."""
        self.organization = usage.organization
        self.today = usage.today
        self.contract = contract
        self.terms = contract.terms
        self.query = query
        self.with_money = with_money
        by_code = {meter.code: meter for meter in self.terms.meters}
        self.meter = by_code.get(query.get("meter", "")) or self.terms.on(self.today).meters[0]
        rows = rows or usage.rows([contract], self.meter.code)
        own = [row for row in rows if (row.reference, row.meter) == (str(contract), self.meter)]
        self.years = _year_choices(contract.span, own)
        self.year = self._selected_year(all_years_by_default)
        self.rows = usage.without_future(self.year.rows)
        self.by_app = query.get("by") == "app"
        self.by_day = query.get("by") == "day" and self.has_running_days

    @property
    def by(self) -> str:
        """The selected view: "total", "app" or "day"."""
        if self.by_app:
            return "app"
        return "day" if self.by_day else "total"

    @property
    def shows_cumulative(self) -> bool:
        return self.terms.is_annual or any(row.is_shared for row in self.rows)

    @property
    def starts_later(self) -> bool:
        """Whether an amendment adds this allowance on a day that is still to come."""
        return self.terms.spans_of(self.meter)[0].start > self.today

    @property
    def removed_on(self) -> date | None:
        """The day from which an amendment has taken this allowance out of the contract."""
        last_day = self.terms.spans_of(self.meter)[-1].end
        return last_day + DAY if last_day < self.terms.end else None

    @property
    def chart(self) -> dict[str, Any]:
        if self.by_day:
            return running_days_chart(self.running_days, self.name_before)
        return usage_chart(
            self.year.rows,
            self.today,
            annual=self.terms.is_annual,
            by_app=self.by_app,
            forecast=self.forecast,
            amended_on=[stage.span.start for stage in self.terms.stages[1:]],
        )

    @property
    def table_rows(self) -> list[dict[str, object]]:
        rows = [row.on(self.today) for row in self.rows]  # A later raise is not in force yet.
        return table_rows(rows, open_period=self.query.get("period"))

    @property
    def open_period_url(self) -> str:
        """The address that opens a period by app, once the period's first day is appended."""
        return self._url_ending_in("period")

    @property
    def explain_url(self) -> str:
        """The address of a period's Explain page, once the period's first day is appended."""
        query = {"contract": self.contract.reference, "meter": self.meter.code, "period": ""}
        return reverse("portal:explain", args=[self.organization.slug], query=query)

    @property
    def csv_url(self) -> str:
        query = self._csv_query if self.by == "total" else self._csv_query | {"by": self.by}
        return reverse("portal:usage_csv", args=[self.organization.slug], query=query)

    @property
    def app_shares_csv_url(self) -> str:
        query = self._csv_query | {"apps": self.app_shares.key}
        return reverse("portal:app_shares_csv", args=[self.organization.slug], query=query)

    @cached_property
    def app_shares(self) -> AppShares:
        """The apps' shares of the period or year that the query names, or of the latest period."""
        for rows, is_year in self._app_share_choices():
            if app_shares_key(rows, is_year=is_year) == self.query.get("apps"):
                return AppShares(rows, self.today, is_year=is_year)
        return AppShares(self.rows[-1:], self.today, is_year=False)

    @property
    def app_shares_menu(self) -> list[tuple[str, str, bool]]:
        """Each choice's label, its address, and whether it is selected."""
        url, menu = self._url_ending_in("apps"), []
        for rows, is_year in self._app_share_choices():
            key = app_shares_key(rows, is_year=is_year)
            label = app_shares_label(rows, is_year=is_year)
            menu.append((label, url + key, key == self.app_shares.key))
        return menu

    @property
    def app_costs(self) -> dict[int, Decimal]:
        return app_costs(self.contract, self.app_shares) if self.with_money else {}

    @property
    def app_share_rows(self) -> list[dict[str, str]]:
        return app_share_rows(self.contract, self.app_shares, self.app_costs)

    @cached_property
    def overage_cost(self) -> OverageCost | None:
        bucket = self.latest_bucket
        return overage_cost(self.contract, bucket.rows) if bucket and self.with_money else None

    @property
    def overage_price(self) -> str:
        """The price on the last day that the tiles cover. Blank if there is none."""
        price = self.latest_bucket.row.step.price if self.latest_bucket else None
        return price.describe(self.contract.currency, self.meter.unit) if price else ""

    @cached_property
    def expected_cost(self) -> Decimal | None:
        if not (self.forecast and self.with_money):
            return None
        return expected_cost(self.contract, self.forecast)

    @cached_property
    def open_limit_request(self) -> LimitRequest | None:
        return self.contract.limit_requests.filter(meter=self.meter, closed_at=None).first()

    @property
    def has_running_days(self) -> bool:
        begun = (row for row in self.running_bucket if row.period.start <= self.today)
        return any(not row.left_out for row in begun)

    @cached_property
    def running_days(self) -> list[RunningDay]:
        is_year = self.terms.is_annual
        return running_days(self.running_bucket, self.forecast, self.today, is_year=is_year)

    @property
    def name_before(self) -> str:
        """The label of the previous bucket, with which Usage by Day compares the running one."""
        return "Last year" if self.terms.is_annual else "Last month"

    @property
    def is_in_force(self) -> bool:
        """Whether today's bucket is shown, and the allowance has a limit today."""
        return any(self.today in row.period for row in self.running_bucket)

    @property
    def needs_higher_limit(self) -> bool:
        """Whether usage is over the limit, near it, or expected to pass it."""
        bucket = self.latest_bucket
        if bucket is None:
            return False
        is_near = bucket.row.is_over or (bucket.row.percent_used or 0) >= NEAR_PERCENT
        return is_near or bool(self.forecast and self.forecast.passes_on)

    @cached_property
    def running_bucket(self) -> list[ReportRow]:
        """The rows of today's bucket, future ones included. Empty if another year is selected."""
        return [row for row in self.year.rows if self.today in row.bucket]

    @property
    def silent_feeds(self) -> list[Feed]:
        return self.running_bucket[0].counted.silent_feeds if self.running_bucket else []

    @cached_property
    def forecast(self) -> Forecast | None:
        return live_forecast(self.running_bucket, self.today) if self.running_bucket else None

    @cached_property
    def latest_bucket(self) -> LatestBucket | None:
        """The bucket whose figures are in the tiles.

        A finished monthly contract has none, because its last month would look like its total.
        """
        last_row = self.rows[-1]
        bucket = last_row.bucket
        is_running = self.today in bucket
        if not is_running and (last_row.is_shared or self.rows[0].bucket != bucket):
            return None
        rows = [row for row in self.rows if row.bucket == bucket]
        goes_on = any(bucket.end + DAY in span for span in self.terms.spans_of(self.meter))
        steps = [step for row in self.running_bucket for step in row.steps]
        limit = last_row.on(self.today).limit
        return LatestBucket(
            rows=[row.on(self.today) for row in rows],
            is_running=is_running,
            resets_on=bucket.end + DAY if goes_on else None,
            next_raise=next((step for step in steps if step.limit > limit), None),
        )

    @property
    def first_provisional_month(self) -> ProvisionalMonth | None:
        for row in self.rows:
            plan = self.terms.on(row.period.end).plan_copy
            day = final_on(row.period.month, plan.adjustment_days)
            if not row.is_final and day >= self.today:
                return ProvisionalMonth(row.period.month, day)
        return None

    @property
    def pipeline_months(self) -> list[date]:
        """The months whose pipelines can be listed, newest first. Other meters have none."""
        if self.meter.code != PIPELINES:
            return []
        return sorted({row.period.month for row in self.rows}, reverse=True)

    @property
    def pipeline_month(self) -> date:
        """The month that the query names, or that of the opened period, or else the latest."""
        wanted = self.query.get("month") or self.query.get("period", "")[:7]
        for month in self.pipeline_months:
            if f"{month:%Y-%m}" == wanted:
                return month
        return self.pipeline_months[0]

    @property
    def pipelines(self) -> list[Pipeline]:
        return list_pipelines(self.organization, self.pipeline_month)

    @property
    def _csv_query(self) -> dict[str, str]:
        return {"contract": str(self.contract), "meter": self.meter.code, "year": self.year.key}

    def _url_ending_in(self, name: str) -> str:
        """This page's address, with one parameter moved to the end and left without its value."""
        kept = {each: str(self.query[each]) for each in self.query if each not in (name, "details")}
        return f"?{urlencode(kept | {name: ''})}"

    def _app_share_choices(self) -> list[tuple[list[ReportRow], bool]]:
        """Each contract year's rows if the limit is yearly, and then each period. Newest first."""
        years = []
        if self.terms.is_annual:
            counted = [row for row in self.rows if not row.left_out]
            years = [(list(rows), True) for _, rows in groupby(counted, lambda row: row.bucket)]
        return years[::-1] + [([row], False) for row in reversed(self.rows)]

    def _selected_year(self, all_years_by_default: bool) -> YearChoice:
        for year in self.years:
            if year.key == self.query.get("year"):
                return year
        if all_years_by_default:
            return self.years[-1]
        unfinished = (year for year in self.years if self.today <= year.rows[-1].period.end)
        return next(unfinished, self.years[-1])


def _year_choices(span: Span, rows: list[ReportRow]) -> list[YearChoice]:
    """Each contract year with the periods that start in it, and "All years" if several exist."""
    choices = []
    for number, year in enumerate(span.years(), start=1):
        year_rows = [row for row in rows if row.period.start in year]
        if not year_rows:
            continue
        first, last = year_rows[0].period.start, year_rows[-1].period.end
        if first == date(first.year, 1, 1) and last == date(first.year, 12, 31):
            dates = str(first.year)
        else:
            dates = f"{first:%b %Y} – {last:%b %Y}"
        choices.append(YearChoice(str(number), f"Year {number}: {dates}", year_rows))
    if len(choices) > 1:
        choices.append(YearChoice("all", "All years", rows))
    return choices
